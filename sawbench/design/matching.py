"""The choice of matching parts: the least loss that keeps triple transit inside its share of the ripple.

Each port scales the main signal by t = 1 / (incident wave per volt at the die) and shows the die an impedance z;
one round trip of triple transit is Y21^2 z1 z2. So the ports are searched apart, each down to the few networks
that no other beats in both, and only those are tried in pairs.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.circuit.embedding import port_waves
from sawbench.circuit.lumped import chain, impedance
from sawbench.design.ladders import ladder_networks
from sawbench.design.spec import PortSpec
from sawbench.geometry import Part, Port
from sawbench.geometry.ports import MatchingPart

E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_VALUES = {
    "L": np.array([float(f"{digits}e{power}") for power in range(-10, -6) for digits in E24]),
    "C": np.array([float(f"{digits}e{power}") for power in range(-13, -9) for digits in E24]),
    "R": np.array([float(f"{digits}e{power}") for power in range(-1, 3) for digits in E24]),
}
_CAPACITOR_Q = 200.0
_LEAST_IMPEDANCE = 2.0
"""Ohm. A smaller part would be lost beside its own connections."""
_COST_OF_A_PART = 0.15
"""dB of loss that a further part must save."""
_MAX_DROOP = 10 ** (4 / 20)
"""A network that varies more than this across the passbands would make the filter hang on its tolerances."""

Place = tuple[Literal["series", "shunt"], Literal["L", "C", "R"]]
_TOPOLOGIES: tuple[tuple[Place, ...], ...] = (
    (("series", "L"),),
    (("shunt", "L"),),
    (("shunt", "R"),),
    (("series", "L"), ("shunt", "C")),
    (("series", "L"), ("shunt", "L")),
    (("shunt", "L"), ("series", "L")),
    (("shunt", "L"), ("series", "C")),
    (("shunt", "C"), ("series", "L")),
)


@dataclass(frozen=True)
class Match:
    ports: tuple[Port, Port]
    loss: float
    """Expected insertion loss at the highest point, dB."""
    echo: float
    """Expected triple transit over its tolerance, or regeneration over its limit if that is more."""


@dataclass(frozen=True, eq=False)
class Die:
    """What the matching has to work with, at a few passband frequencies."""

    frequencies: RealArray
    admittance: ComplexArray
    """Between the transducers themselves."""
    leads: tuple[tuple[Part, ...], ...]
    """What lies between each transducer and its matching, such as the fingers' resistance."""
    tolerance: RealArray
    """Relative level allowed to triple transit."""
    regeneration: float
    """Limit on radiation conductance times z for an apodized side."""
    apodized: tuple[bool, ...]
    """With an apodized side, predistortion undoes the networks' droop; without, the droop is ripple."""

    @property
    def coupling(self) -> RealArray:
        return np.abs(self.admittance[:, 1, 0])

    def level_and_echo(self, transfer: RealArray, seen: RealArray, strength: RealArray) -> tuple[RealArray, RealArray]:
        """Return the factor on the signal, and the worst `seen * strength` once the taps have been corrected.

        The largest tap follows the area under the taps' response, which predistortion divides by t.
        """
        if not any(self.apodized):
            return transfer.mean(axis=-1), (seen * strength).max(axis=-1)
        level = self.coupling.sum() / ((1 / transfer) @ self.coupling)
        return level, (seen * strength * (level[..., None] / transfer) ** 2).max(axis=-1)

    def overload(self, side: int, seen: RealArray) -> RealArray:
        """Return how far an apodized transducer's own regeneration exceeds what predistortion can undo."""
        regeneration = (seen * self.admittance[:, side, side].real).max(axis=-1)
        return np.asarray(regeneration * self.apodized[side] / self.regeneration)


class _Options(NamedTuple):
    """Networks for one port, with |t| and |z| of each along the last axis."""

    ports: list[Port]
    transfer: RealArray
    seen: RealArray


class _Found(NamedTuple):
    parts: tuple[MatchingPart, ...]
    merit: float
    """Level in dB, less the cost of the parts."""
    echo: float


def choose_matching(die: Die, specs: tuple[PortSpec, PortSpec]) -> Match:
    """Return the best pair of networks, keeping any that a port's specification fixes."""
    first, second = (_options(die, side, spec) for side, spec in enumerate(specs))
    transfer = first.transfer[:, None] * second.transfer
    level, echo = die.level_and_echo(transfer, first.seen[:, None] * second.seen, die.coupling**2 / die.tolerance)
    if not any(die.apodized):
        echo = echo + np.ptp(np.log(transfer), axis=-1) / (2 * die.tolerance.min())
    echo = np.maximum(echo, np.maximum.outer(die.overload(0, first.seen), die.overload(1, second.seen)))
    loss = -20 * np.log10(0.5 * level * die.coupling.max())
    parts = np.add.outer(*([len(port.matching) for port in side.ports] for side in (first, second)))
    i, j = np.unravel_index(np.argmin(loss + _COST_OF_A_PART * parts + echo_penalty(echo)), loss.shape)
    return Match((first.ports[i], second.ports[j]), float(loss[i, j]), float(echo[i, j]))


def echo_penalty(echo: RealArray | float) -> RealArray:
    """Return a cost in dB for too much triple transit, steep enough that no saving in loss outweighs it."""
    return np.asarray(200 * np.log10(np.maximum(echo, 1.0)))


def _options(die: Die, side: int, spec: PortSpec) -> _Options:
    networks = [() if isinstance(spec.matching, str) else spec.matching]
    if spec.matching in ("auto", "ladder"):
        found = [network for places in _TOPOLOGIES for network in _search(die, side, spec, places)]
        found += _ladders(die, side, spec) if spec.matching == "ladder" else []
        front = _front(np.array([each.merit for each in found]), np.array([each.echo for each in found]))
        networks += [found[index].parts for index in front]
    return _evaluated(die, side, spec, networks)


def _evaluated(die: Die, side: int, spec: PortSpec, networks: list[tuple[MatchingPart, ...]]) -> _Options:
    whole = (Port(spec.impedance, (*die.leads[side], *parts)) for parts in networks)
    waves = np.array([port_waves(port, die.frequencies)[0] for port in whole])
    transfer = 1 / np.abs(waves[:, 0] + waves[:, 1] * die.admittance[:, side, side])
    return _Options([Port(spec.impedance, parts) for parts in networks], transfer, transfer * np.abs(waves[:, 1]))


def _ladders(die: Die, side: int, spec: PortSpec) -> list[_Found]:
    own = die.admittance[:, side, side]
    a, b, c, d = chain(die.leads[side], die.frequencies)
    ladders = ladder_networks(die.frequencies, (c + d * own) / (a + b * own), spec, _CAPACITOR_Q)
    networks = [parts for parts in ladders if all(map(_obtainable, parts))]
    if not networks:
        return []
    _, transfer, seen = _evaluated(die, side, spec, networks)
    merit, echo = _appraised(die, side, transfer, seen, np.array([len(parts) for parts in networks]))
    return [_Found(networks[index], float(merit[index]), float(echo[index])) for index in _front(merit, echo)]


def _obtainable(part: MatchingPart) -> bool:
    """Tell whether a part lies in the range of the standard values; beyond it, its own parasitics would rule."""
    return not isinstance(part, Part) or bool(_VALUES[part.kind][0] <= part.value <= _VALUES[part.kind][-1])


def _search(die: Die, side: int, spec: PortSpec, places: tuple[Place, ...]) -> list[_Found]:
    """Return the unbeaten networks of one topology, trying every useful combination of standard values."""
    own = die.admittance[:, side, side]
    quality = {"L": spec.inductor_q, "C": _CAPACITOR_Q, "R": None}
    low, high = sorted((spec.impedance, float(1 / np.abs(own).mean())))
    # The source's open-circuit voltage is per_volt * V + per_amp * I, built up from the source towards the die.
    per_volt, per_amp = np.ones_like(own), np.full_like(own, spec.impedance)
    values: list[RealArray] = []
    for connection, kind in reversed(places):
        unit = impedance(Part(connection, kind, 1.0, quality[kind]), die.frequencies)
        each = np.multiply.outer(_VALUES[kind] ** (-1 if kind == "C" else 1), unit)
        useful = (np.abs(each[:, 0]) > max(low / 8, _LEAST_IMPEDANCE)) & (np.abs(each[:, 0]) < high * 4)
        each = np.expand_dims(each[useful], tuple(range(1, len(values) + 1)))
        values.insert(0, _VALUES[kind][useful])
        if connection == "series":
            per_amp = per_amp + per_volt * each
        else:
            per_volt = per_volt + per_amp / each
    a, b, c, d = chain(die.leads[side], die.frequencies)
    transfer = 1 / np.abs(per_volt * (a + b * own) + per_amp * (c + d * own))
    seen = (transfer * np.abs(per_volt * b + per_amp * d)).reshape(-1, len(own))
    merit, echo = _appraised(die, side, transfer.reshape(-1, len(own)), seen, len(places))
    found = []
    for index in _front(merit, echo):
        chosen = zip(places, values, np.unravel_index(index, [len(listed) for listed in values]), strict=True)
        parts = tuple(Part(*place, float(listed[i]), quality[place[1]]) for place, listed, i in chosen)
        found.append(_Found(parts, float(merit[index]), float(echo[index])))
    return found


def _appraised(
    die: Die, side: int, transfer: RealArray, seen: RealArray, parts: IntArray | int
) -> tuple[RealArray, RealArray]:
    """Return the merit and the echo of each of one port's networks. One that may not be used has no merit."""
    level, echo = die.level_and_echo(transfer, seen, die.coupling / np.sqrt(die.tolerance))
    droop = transfer.max(axis=1) / transfer.min(axis=1)
    usable = (droop <= _MAX_DROOP) & (die.overload(side, seen) <= 1)
    merit = np.where(usable, 20 * np.log10(level) - _COST_OF_A_PART * parts, -np.inf)
    # Without an apodized side, this keeps flat networks on the front beside those with little echo.
    return merit, echo if any(die.apodized) else echo * droop**8


def _front(merit: RealArray, echo: RealArray) -> IntArray:
    """Return the entries with more merit than any that has less echo."""
    order = np.argsort(echo)
    best_so_far = np.maximum.accumulate(np.concatenate([[-np.inf], merit[order]]))[:-1]
    return np.asarray(order[merit[order] > best_so_far + 0.01])
