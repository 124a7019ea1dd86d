"""The order of the tracks, which way up their transducers lie, and their places."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sawbench.geometry import Die
from sawbench.geometry.nodes import GROUND, live_node
from sawbench.geometry.track import Driven
from sawbench.layout.blocks import Block, Gauge
from sawbench.layout.shapes import Span, apart

_MOST_COLUMNS = 6


@dataclass(frozen=True)
class Arrangement:
    shifts: list[int]
    """Of each block along x."""
    abreast: bool
    """Whether tracks may lie in line with each other, behind their gratings or absorbers."""
    fold: int
    """The first block of the second arm, or 0."""


@dataclass(frozen=True)
class Item:
    """A block or a trunk, as the stacking sees it."""

    along: Span
    height: int
    beam: Span | None = None
    """How far below its top a beam starts and ends that no other beam may share."""
    sinks: bool = False
    """Whether it is joined to what lies below it alone."""


def signal_nodes(die: Die) -> list[list[str]]:
    """Return each track's nodes, without ground and those that only lead to it through a part."""
    pairs = {each.nodes for each in die.transducers}
    grounds = {node for part in die.parts if GROUND in part.nodes for node in part.nodes}
    grounds -= {node for pair in (*die.terminals, *(pair for pair in pairs if GROUND in pair)) for node in pair}
    grounds.add(GROUND)
    named = (dict.fromkeys(node for each in track.transducers for node in each.nodes) for track in die.tracks)
    return [[node for node in nodes if node not in grounds] for nodes in named]


def track_order(die: Die) -> list[int]:
    """Return the tracks as the signal meets them from the first port, with a shunt straight after its node."""
    signals = signal_nodes(die)
    order: dict[int, None] = {}
    holders = defaultdict(list)
    for track in sorted(range(len(signals)), key=lambda track: len(signals[track]) > 1):
        for node in signals[track]:
            holders[node].append(track)
    waiting = [*(track for node in die.nodes for track in holders[node]), *range(len(signals))][::-1]
    while waiting:
        if (track := waiting.pop()) not in order:
            order[track] = None
            waiting += [each for node in signals[track] for each in holders[node] if each not in order][::-1]
    return list(order)


def mirrored_transducers(die: Die, order: list[int]) -> list[set[int]]:
    """Return, down the stack, the elements to turn over so that each bus bar faces the rest of its node.

    Their fingers stay in place and join the opposite bus bars, which changes no wave. An apodized one cannot turn.
    """
    signals = signal_nodes(die)
    places = defaultdict(list)
    for place, number in enumerate(order):
        for node in signals[number]:
            places[node].append(place)
    sides = [_opposite_sides(die, track) for track in order]

    def pull(node: str, place: int) -> tuple[float, bool]:
        """Return how much a node is wanted on the upper side. With no other track to join, it faces its pad."""
        others = [each for each in places[node] if each != place]
        if not others:
            side = sides[place].get(node, 1 if 2 * place < len(order) else -1)
            return 0.5 * side * (node in signals[order[place]]), node != GROUND
        pulls = [0.0, *(1 / (place - each) for each in others)]
        return max(pulls) + min(pulls), True

    turned = []
    for place, track in enumerate(die.tracks[number] for number in order):
        pulls = {node: pull(node, place) for node in {node for each in track.transducers for node in each.nodes}}
        turned.append(
            {
                index
                for index, each in enumerate(track.elements)
                if isinstance(each, Driven) and pulls[each.nodes[1]] > pulls[each.nodes[0]]
                if not each.apodized
            }
        )
    return turned


def _opposite_sides(die: Die, track: int) -> dict[str, int]:
    """Where two ports share a track, put one's live bus bars above (1) and the other's below, for less feedthrough."""
    transducers = die.tracks[track].transducers
    present = {node for each in transducers for node in each.nodes}
    pins = [live_node(pair) for pair in die.terminals if GROUND in pair and set(pair) <= present]
    if len(pins) != 2:
        return {}
    fixed = {
        node: side for each in transducers if each.apodized for node, side in zip(each.nodes, (1, -1), strict=True)
    }
    first = fixed.get(pins[0], -fixed.get(pins[1], -1))
    return {pins[0]: first, pins[1]: -first} | fixed


def fold_place(die: Die, order: list[int]) -> int:
    """Return where to fold the stack into two arms, or 0: near its middle, where one node joins them, at best a pin."""
    signals, count = signal_nodes(die), len(order)
    pins = {node for pair in die.terminals for node in pair}
    found = []
    for place in range(max(count // 3, 1), min(count - count // 3 + 1, count)):
        before, after = ({node for track in arm for node in signals[track]} for arm in (order[:place], order[place:]))
        if len(shared := before & after) <= 1:
            found.append((shared.isdisjoint(pins), abs(2 * place - count), place))
    return min(found)[2] if found else 0


def arrangements(die: Die, blocks: list[Block], gauge: Gauge, fold: int, abreast: bool) -> Iterator[Arrangement]:
    """Yield the ways to set the blocks in columns, the best first: shunt resonators beside the series ones.

    With a `fold`, the blocks before it are one arm and the rest another, which hangs beside it. The shunts
    and their ground rails go between the arms, to part them.
    """
    signals, places = signal_nodes(die), np.arange(len(blocks))
    shunt = np.array([len(signals[each.track]) == 1 and not len(each.absorbers) for each in blocks])
    ladder = [shunt.astype(int)] if shunt.any() and not shunt.all() else []
    choices = [*ladder, np.zeros(len(blocks), int)]
    if fold:
        choices = [np.where(places < fold, columns - 2, 1 - columns) for columns in choices]
    elif abreast:
        choices = [*ladder, *(each * (-1) ** np.cumsum(each) for each in ladder)]
        choices += [places % count for count in range(2, min(len(blocks), _MOST_COLUMNS) + 1)]
    along = np.array([each.along for each in blocks])
    middles = np.array([each.drawn[0].left[0, 0] + each.drawn[-1].right[0, -1] for each in blocks]) // 2
    for columns in choices:
        shifts, edge = -middles, 0
        for column in np.unique(columns):
            inside = columns == column
            shifts[inside] += edge - (along[inside, 0] + shifts[inside]).min()
            edge = (along[inside, 1] + shifts[inside]).max() + 2 * gauge.gap
            edge += 2 * (gauge.pad + gauge.gap) * bool(fold and column == -1)
        yield Arrangement(shifts.tolist(), abreast, fold)


def stack(items: list[Item], gap: int) -> list[int]:
    """Return the height of each item's top. Those within `gap` of each other along x keep their order downward."""
    reach = np.array([(each.along[0], each.along[1] + gap) for each in items])
    edges = np.unique(reach)
    cells = [slice(*pair) for pair in np.searchsorted(edges, reach).tolist()]
    free, tops = np.zeros(len(edges), np.int64), []
    beams: list[Span] = []
    for item, cell in zip(items, cells, strict=True):
        top = int(free[cell].min())
        if item.beam:
            for beam in sorted(beams, reverse=True):
                if apart(beam, (top - item.beam[1], top - item.beam[0])) < gap:
                    top = beam[0] - gap + item.beam[0]
            beams.append((top - item.beam[1], top - item.beam[0]))
        free[cell] = top - item.height - gap
        tops.append(top)
    free[:] = free.min()
    for at in reversed(range(len(items))):
        if items[at].sinks:
            tops[at] = int(free[cells[at]].max()) + items[at].height
        free[cells[at]] = tops[at] + gap
    return tops
