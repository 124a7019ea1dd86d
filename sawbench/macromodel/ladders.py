"""Matching that a circuit simulator can hold, and the die that makes up the difference.

No circuit has a constant Q and a constant value at once. Each part gets the least series resistance that it has
in the band, and the rest of its loss moves into the die, which therefore stays passive.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import port_waves
from sawbench.geometry import Part, Port, Transformer
from sawbench.macromodel.residues import LEAK

_LEAST_RESISTANCE = 1e-6
"""Ohm, so that no loop of inductors is singular at DC."""


def series_resistance(part: Part, band: tuple[float, float]) -> float:
    """Return the resistance to put in series with an inductor or a capacitor."""
    if part.kind == "L":
        return max(_LEAST_RESISTANCE, 2 * math.pi * band[0] * part.value / (part.q or math.inf))
    return part.q / (1 + part.q**2) / (2 * math.pi * band[1] * part.value) if part.q else 0.0


def realised_waves(port: Port, band: tuple[float, float], frequencies: RealArray) -> ComplexArray:
    """Return `port_waves` for the parts as the netlist has them."""
    volts, amps = np.eye(2, dtype=complex)[:, :, None] * np.ones(len(frequencies))
    for part in port.matching:
        if isinstance(part, Transformer):
            volts, amps = volts * part.ratio, amps / part.ratio
        elif part.connection == "series":
            volts = volts + amps * _impedance(part, band, frequencies)
        else:
            amps = amps + volts / _impedance(part, band, frequencies)
    bare = port_waves(replace(port, matching=()), frequencies)
    return np.asarray(bare[:, :1] * volts + bare[:, 1:] * amps)


class Ladders:
    """The realised matching of every port, as a map between the die's Y and the whole circuit's S."""

    def __init__(self, ports: Sequence[Port], band: tuple[float, float], frequencies: RealArray) -> None:
        waves = np.stack([realised_waves(port, band, frequencies) for port in ports], axis=-1)
        (self._in_v, self._in_i), (self._out_v, self._out_i) = waves[..., None] * np.eye(len(ports))

    def scattering(self, admittance: ComplexArray) -> ComplexArray:
        return np.asarray((self._out_v + self._out_i @ admittance) @ self._volts(admittance))

    def admittance(self, scattering: ComplexArray) -> ComplexArray:
        return np.linalg.solve(scattering @ self._in_i - self._out_i, self._out_v - scattering @ self._in_v)

    def sensitivity(self, admittance: ComplexArray) -> RealArray:
        """Return the most that any S-parameter moves per unit change of each Y-parameter."""
        volts = np.abs(self._volts(admittance)).max(axis=2)
        return np.asarray(volts[:, :, None] * volts[:, None, :] / 2)

    def _volts(self, admittance: ComplexArray) -> ComplexArray:
        """Return the die's voltages per incident wave."""
        return np.linalg.inv(self._in_v + self._in_i @ admittance)


def _impedance(part: Part, band: tuple[float, float], frequencies: RealArray) -> ComplexArray:
    s = 2j * np.pi * frequencies
    if part.kind == "R":
        return np.full(len(s), part.value, dtype=complex)
    own = s * part.value if part.kind == "L" else 1 / (s * part.value + LEAK)
    return np.asarray(own + series_resistance(part, band))
