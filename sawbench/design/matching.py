"""The choice of matching parts: the least loss that keeps triple transit inside its share of the ripple.

Each port scales the main signal by t = 1 / (incident wave per volt at the die) and shows the die an impedance z;
one round trip of triple transit is Y21^2 z1 z2. So the ports are searched apart, each down to the few networks
that no other beats in both, and only those are tried in pairs.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.circuit.embedding import port_waves
from sawbench.circuit.lumped import impedance
from sawbench.design.spec import PortSpec
from sawbench.geometry import Part, Port

E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_VALUES = {
    "L": np.array([float(f"{digits}e{power}") for power in range(-10, -6) for digits in E24]),
    "C": np.array([float(f"{digits}e{power}") for power in range(-13, -10) for digits in E24]),
    "R": np.array([float(f"{digits}e{power}") for power in range(-1, 3) for digits in E24]),
}
_CAPACITOR_Q = 200.0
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
    """Expected triple transit over its tolerance."""


@dataclass(frozen=True, eq=False)
class _Options:
    """Networks for one port, with t and z for each along the last axis."""

    ports: list[Port]
    transfer: RealArray
    impedance: RealArray


def choose_matching(
    frequencies: RealArray,
    admittance: ComplexArray,
    tolerance: RealArray,
    specs: tuple[PortSpec, PortSpec],
    predistorted: bool,
) -> Match:
    """Return the best networks for a die whose `admittance` is given at passband frequencies.

    `tolerance` is the relative level allowed to triple transit there. If the taps are to be `predistorted`,
    they will undo the droop of the networks at some cost in level; if not, the droop counts as ripple.
    """
    coupling = np.abs(admittance[:, 1, 0])
    first, second = (
        _options(spec, frequencies, admittance[:, i, i], coupling, tolerance, predistorted)
        for i, spec in enumerate(specs)
    )
    transfer = first.transfer[:, None] * second.transfer
    level, echo = _level_and_echo(
        transfer,
        first.impedance[:, None] * second.impedance,
        coupling,
        coupling**2 / tolerance,
        2,
        predistorted,
    )
    if not predistorted:
        echo = echo + np.ptp(np.log(transfer), axis=-1) / (2 * tolerance.min())
    loss = -20 * np.log10(0.5 * level * coupling.max())
    parts = np.add.outer(*([len(port.matching) for port in side.ports] for side in (first, second)))
    i, j = np.unravel_index(np.argmin(loss + _COST_OF_A_PART * parts + echo_penalty(echo)), loss.shape)
    return Match((first.ports[i], second.ports[j]), float(loss[i, j]), float(echo[i, j]))


def echo_penalty(echo: RealArray | float) -> RealArray:
    """Return a cost in dB for too much triple transit, steep enough that no saving in loss outweighs it."""
    return np.asarray(200 * np.log10(np.maximum(echo, 1.0)))


def _level_and_echo(
    transfer: RealArray,
    seen: RealArray,
    coupling: RealArray,
    strength: RealArray,
    power: int,
    predistorted: bool,
) -> tuple[RealArray, RealArray]:
    """The largest tap follows the area under the taps' response, which predistortion divides by t."""
    if not predistorted:
        return transfer.mean(axis=-1), (seen * strength).max(axis=-1)
    level = coupling.sum() / ((1 / transfer) @ coupling)
    return level, (seen * strength * (level[..., None] / transfer) ** power).max(axis=-1)


def _options(
    spec: PortSpec,
    frequencies: RealArray,
    own: ComplexArray,
    coupling: RealArray,
    tolerance: RealArray,
    predistorted: bool,
) -> _Options:
    ports = [Port(spec.impedance, () if isinstance(spec.matching, str) else spec.matching)]
    if spec.matching == "auto":
        strength = coupling / np.sqrt(tolerance)
        found = [
            _search(spec, places, frequencies, own, coupling, strength, predistorted)
            for places in _TOPOLOGIES
        ]
        networks = [network for listed, _, _ in found for network in listed]
        merit, echo = (np.concatenate([row[column] for row in found]) for column in (1, 2))  # type: ignore[misc]
        ports += [Port(spec.impedance, networks[index]) for index in _front(merit, echo)]
    waves = np.array([port_waves(port, frequencies)[0] for port in ports])
    transfer = 1 / np.abs(waves[:, 0] + waves[:, 1] * own)
    return _Options(ports, transfer, transfer * np.abs(waves[:, 1]))


def _search(
    spec: PortSpec,
    places: tuple[Place, ...],
    frequencies: RealArray,
    own: ComplexArray,
    coupling: RealArray,
    strength: RealArray,
    predistorted: bool,
) -> tuple[list[tuple[Part, ...]], RealArray, RealArray]:
    """Return the unbeaten networks of one topology, with their level in dB less the parts' cost, and their echo."""
    quality = {"L": spec.inductor_q, "C": _CAPACITOR_Q, "R": None}
    low, high = sorted((spec.impedance, float(1 / np.abs(own).mean())))
    values, impedances = [], []
    for connection, kind in places:
        unit = impedance(Part(connection, kind, 1.0, quality[kind]), frequencies)
        each = np.multiply.outer(_VALUES[kind] ** (-1 if kind == "C" else 1), unit)
        useful = (np.abs(each[:, 0]) > low / 8) & (np.abs(each[:, 0]) < high * 4)
        values.append(_VALUES[kind][useful])
        impedances.append(each[useful])
    # The source's Thevenin voltage is per_volt * V + per_amp * I, built up from the source towards the die.
    per_volt, per_amp = np.ones_like(own), np.full_like(own, spec.impedance)
    for (connection, _), each in zip(places[::-1], impedances[::-1], strict=True):
        each = np.expand_dims(each, tuple(range(1, max(per_volt.ndim, per_amp.ndim))))
        per_volt, per_amp = (
            (per_volt, per_amp + per_volt * each)
            if connection == "series"
            else (per_volt + per_amp / each, per_amp)
        )
    transfer = 1 / np.abs(per_volt + per_amp * own)
    seen = (transfer * np.abs(per_amp)).reshape(-1, len(own))
    transfer = transfer.reshape(-1, len(own))
    level, echo = _level_and_echo(transfer, seen, coupling, strength, 2, predistorted)
    droop = transfer.max(axis=1) / transfer.min(axis=1)
    merit = np.where(droop <= _MAX_DROOP, 20 * np.log10(level) - _COST_OF_A_PART * len(places), -np.inf)
    if not predistorted:
        echo = echo * droop**8
    kept = _front(merit, echo)
    chosen = np.unravel_index(kept, [len(listed) for listed in values]) if len(kept) else ()
    networks = [
        tuple(
            Part(*place, float(listed[i]), quality[place[1]])
            for place, listed, i in zip(places, values, row, strict=True)
        )
        for row in zip(*chosen, strict=True)
    ]
    return networks, merit[kept], echo[kept]


def _front(merit: RealArray, echo: RealArray) -> IntArray:
    """Return the entries with more merit than any that has less echo."""
    order = np.argsort(echo)
    best_so_far = np.maximum.accumulate(np.concatenate([[-np.inf], merit[order]]))[:-1]
    return np.asarray(order[merit[order] > best_so_far + 0.01])
