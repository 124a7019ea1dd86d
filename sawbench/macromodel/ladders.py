"""Matching that a circuit simulator can hold, and the die that makes up the difference.

No circuit has a constant Q and a constant value at once. So each inductor gets the least loss that it has in the
band, capacitors get none, and the rest moves into the die, which therefore stays passive. A little of each
inductor's reactance moves with it: a passive die can add to the slope of a reactance but never take from it, and
it needs that room to mimic a constant Q.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import port_waves
from sawbench.geometry.ports import MatchingPart, Part, Port, Transformer

_MOST_MOVED = 0.3


def realised(port: Port, band: tuple[float, float], slack: float) -> Port:
    """Return a port made of ideal parts. The share `slack` / Q of each inductor is left to the die."""
    return replace(port, matching=tuple(ideal for part in port.matching for ideal in _ideal(part, band, slack)))


def _ideal(part: MatchingPart, band: tuple[float, float], slack: float) -> Iterator[MatchingPart]:
    if isinstance(part, Transformer) or part.q is None:
        yield part
        return
    kept = 1 - min(slack / part.q, _MOST_MOVED)
    if part.kind == "C":
        yield Part(part.connection, "C", part.value * (1 if part.connection == "shunt" else 1 + part.q**-2))
    elif part.connection == "series":
        yield Part("series", "L", part.value * kept)
        yield Part("series", "R", 2 * math.pi * band[0] * part.value / part.q)
    else:
        parallel = part.value * (1 + part.q**-2)
        yield Part("shunt", "L", parallel / kept)
        yield Part("shunt", "R", 2 * math.pi * band[1] * parallel * part.q)


class Ladders:
    """The matching of every port, as a map between the die's Y and the whole circuit's S."""

    def __init__(self, ports: Sequence[Port], frequencies: RealArray) -> None:
        waves = np.stack([port_waves(port, frequencies) for port in ports], axis=-1)
        (self._in_v, self._in_i), (self._out_v, self._out_i) = waves[..., None] * np.eye(len(ports))

    def admittance(self, scattering: ComplexArray) -> ComplexArray:
        return np.linalg.solve(scattering @ self._in_i - self._out_i, self._out_v - scattering @ self._in_v)

    def sensitivity(self, admittance: ComplexArray) -> RealArray:
        """Return the most that any S-parameter moves per unit change of each Y-parameter."""
        volts = np.abs(np.linalg.inv(self._in_v + self._in_i @ admittance)).max(axis=2)
        return np.asarray(volts[:, :, None] * volts[:, None, :] / 2)
