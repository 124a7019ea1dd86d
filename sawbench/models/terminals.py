"""From the admittance between a track's branches to a block of the die's circuit."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from sawbench.arrays import BoolArray, ComplexArray, RealArray
from sawbench.circuit.nodal import Block, between
from sawbench.geometry import Die, Echo, Track
from sawbench.geometry.measures import port_of
from sawbench.geometry.process import Residual
from sawbench.geometry.strays import StrayResistance
from sawbench.models.branches import Branches, BusBar
from sawbench.models.constants.surface import NEPERS_PER_DB
from sawbench.models.transduction.electrostatics import resistance_squares


def finger_resistances(die: Die, branches: Branches) -> dict[BusBar, float]:
    """Return the resistance of the fingers on each bus bar, in ohm. Slanted ones count at their mean width."""
    sheet = die.metal.resistivity / die.thickness
    return {bar: sheet * squares for bar, squares in _squares(branches.track).items()}


@lru_cache(maxsize=32)
def _squares(track: Track) -> dict[BusBar, float]:
    branches = Branches.of(track).channel(0.5)
    found: dict[BusBar, float] = {}
    for number, places in enumerate(branches.transducers):
        pieces = [branches.element(place) for place in places]
        joined = ~np.concatenate([each.floating for each in pieces])
        breaks = np.concatenate([e.break_array if e.nodes == pieces[0].nodes else 1 - e.break_array for e in pieces])
        widths = np.concatenate([each.strip_widths for each in pieces]) / branches.track.aperture
        share = widths.sum() * branches.track.aperture / sum(each.length for each in pieces)
        squares = resistance_squares(breaks[joined], widths[joined], float(np.clip(round(share, 9), 0.02, 0.98)))
        found |= {BusBar(number, side): each for side, each in enumerate(squares)}
    return found


def wired(
    branches: Branches,
    admittance: ComplexArray,
    resistances: dict[BusBar, float],
    leads: Sequence[StrayResistance],
    label: Hashable,
) -> list[Block]:
    """Return the track between its nodes, behind its fingers' resistances and its leads.

    `label` sets its inner nodes apart from those of other tracks.
    """
    ohms, blocks = defaultdict(float, resistances), []
    shared: dict[BusBar, Hashable] = {}
    for number, lead in enumerate(each for each in leads if each.value):
        if len(bars := bars_of(branches, lead)) == 1:
            ohms[bars[0]] += lead.value
        else:
            shared |= dict.fromkeys(bars, bus := ("bus bar", label, number))
            blocks.append(between(lead.node, bus, 1 / lead.value))
    in_rows = {bar.transducer for joint in branches.bars[len(branches.transducers) :] for bar in joint}
    for plus, minus in branches.bars[: len(branches.transducers)]:
        if plus.transducer not in in_rows:
            ohms[plus] += ohms.pop(minus, 0.0)  # the two carry one current, and one node fewer is quicker
    ends = {}
    for bar in (bar for pair in branches.bars[: len(branches.transducers)] for bar in pair):
        node = shared.get(bar, branches.nodes(bar.transducer)[bar.side])
        ends[bar] = ("fingers", label, bar) if ohms.get(bar) else node
        if ohms.get(bar):
            blocks.append(between(node, ends[bar], 1 / ohms[bar]))
    return [Block([(ends[plus], ends[minus]) for plus, minus in branches.bars], admittance), *blocks]


def bars_of(branches: Branches, lead: StrayResistance) -> list[BusBar]:
    owners = dict.fromkeys(branches.owners[number] for number in lead.transducers)
    return [BusBar(each, side) for each in owners for side in (0, 1) if branches.nodes(each)[side] == lead.node]


def across_ports(die: Die, branches: Branches) -> BoolArray:
    """Return which entries of a track's admittance lead from a transducer of one port to a transducer of another."""
    ports = np.zeros(len(branches), dtype=int)
    ports[: len(branches.transducers)] = [port_of(die, branches.nodes(n)) for n in range(len(branches.transducers))]
    return np.asarray(np.not_equal.outer(ports, ports) & np.outer(ports, ports).astype(bool))


def crosses_ports(die: Die) -> bool:
    """Whether any track leads from one port to another, so that echoes and a residual have something to act on."""
    return any(across_ports(die, Branches.of(track)).any() for track in die.tracks)


def stray_factor(echoes: tuple[Echo, ...], residual: Residual, frequencies: RealArray) -> ComplexArray:
    """Return what explicit echoes and a measured residual do to an acoustic path from one port to another."""
    factor = np.ones(len(frequencies), dtype=complex)
    for echo in echoes:
        factor += 10 ** (echo.level / 20) * np.exp(1j * (echo.phase - 2 * np.pi * echo.delay * frequencies))
    if residual:
        at, level, phase = np.array(residual).T
        factor *= np.exp(np.interp(frequencies, at, level * NEPERS_PER_DB + 1j * phase))
    return factor


def kept_passive(admittance: ComplexArray) -> ComplexArray:
    """Add the least conductance that keeps the transducers from giving out power.

    Diffraction and explicit echoes change what passes between transducers and not what each radiates. Where one
    then receives through a null of its own, it must in truth also radiate there, and by at least this much.
    """
    count = admittance.shape[1]
    scale = np.abs(admittance[:, range(count), range(count)]) + 1e-150
    root = np.sqrt(scale)
    real = admittance.real / root[:, :, None] / root[:, None, :]
    if count == 2:
        least = (real[:, 0, 0] + real[:, 1, 1]) / 2 - np.hypot((real[:, 0, 0] - real[:, 1, 1]) / 2, real[:, 0, 1])
    else:
        least = np.linalg.eigvalsh(real)[:, 0].astype(float)
    passive = admittance.copy()
    passive[:, range(count), range(count)] += scale * np.maximum(-least, 0)[:, None]
    return passive
