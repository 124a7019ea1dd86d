"""A track with its bus bars and absorbers, as one block that is placed whole."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sawbench.arrays import IntArray
from sawbench.geometry import Coupler, Die, Grating, Shield, Track
from sawbench.geometry.measures import port_of
from sawbench.geometry.nodes import GROUND
from sawbench.geometry.track import Driven
from sawbench.layout.electrodes import Drawn
from sawbench.layout.options import MaskOptions
from sawbench.layout.shapes import BOTTOM, TOP, Box, Metal, Net, Span, apart, boxes, hull, metal_on, steps


@dataclass(frozen=True)
class Gauge:
    """The sizes of the wiring, in grid steps."""

    pad: int
    wire: int
    """The width of a lead that runs sideways."""
    gap: int
    """The clearance around leads and pads."""


@dataclass(frozen=True, eq=False)
class Bar:
    """The bus bars of neighbours on one net, joined."""

    net: Net
    side: int
    elements: tuple[Drawn, ...]
    edge: int
    """Its outer one."""

    @property
    def span(self) -> Span:
        return hull(each.span(self.side) for each in self.elements)


@dataclass(frozen=True, eq=False)
class Terminal:
    """Where the wiring takes over from a block, with a lead that runs straight out from `y`."""

    net: Net
    side: int
    lead: Span
    slot: Span
    """The room that is kept for it, which holds the lead and has the width of a pad at least."""
    y: int
    squares: float
    """From here to the fingers, or to the probe pads."""
    bar: Bar | None = None
    """None for a terminal of probe pads."""


@dataclass(eq=False)
class Block:
    """In the track's own coordinates. Landings and probe pads add to it."""

    track: int
    drawn: list[Drawn]
    bus_bar: int
    nodes: dict[int, tuple[str | None, str | None]]
    """Of each element's bus bars, by side."""
    bars: list[Bar]
    outer: dict[Span, Span]
    """For each aperture, the outer edges of its bus bars."""
    absorbers: IntArray
    wires: list[tuple[str | None, Box]]
    along: Span
    across: Span
    beam: Span
    """The heights that its waves fill."""
    terminals: list[Terminal] = field(default_factory=list)
    pads: list[tuple[Net, Box]] = field(default_factory=list)

    def add(self, node: str, box: Box) -> None:
        self.wires.append((node, box))
        self.along = hull([self.along, (min(box[::2]), max(box[::2]))])
        self.across = hull([self.across, (min(box[1::2]), max(box[1::2]))])


def bus_bar_width(track: Track, options: MaskOptions) -> int:
    longest = max(each.length for each in track.transducers)
    return max(2, steps(options.bus_bar or min(max(track.aperture / 10, longest / 20, 20e-6), 500e-6), options.grid))


def wiring_gauge(die: Die, options: MaskOptions) -> Gauge:
    """Leads and clearances follow the bus bars, so that they are small on a small die."""
    bus_bar, pad = min(bus_bar_width(each, options) for each in die.tracks), steps(options.pad_size / 2, options.grid)
    pad = 2 * max(pad, 1)
    limit = steps(max(options.min_line or 0, options.min_space or 0), options.grid) + 1
    gap = min(max(bus_bar // 2, pad // 10, limit), pad // 2)
    return Gauge(pad, min(max(2 * bus_bar, pad // 2, limit), pad), gap)


def draw_block(die: Die, drawn: list[Drawn], options: MaskOptions) -> Block:
    number = drawn[0].track
    bus_bar, nets = bus_bar_width(die.tracks[number], options), _nets(die, drawn)
    # The elements at one height share the outer edges of their bus bars.
    inner = {each.aperture: each.aperture for each in drawn}
    for each in drawn:
        inner[each.aperture] = hull([inner[each.aperture], each.bars or each.aperture])
    outer = {key: (low - bus_bar, high + bus_bar) for key, (low, high) in inner.items()}
    nodes = {}
    wires: list[tuple[str | None, Box]] = []
    for each in drawn:
        lower, upper = (net and net.node for net in nets[each.index])
        nodes[each.index] = (lower, upper) if each.tips else (lower or upper, lower or upper)
        if each.bars and not isinstance(each.element, Shield):
            for side in (BOTTOM, TOP):
                (x0, x1), node = each.span(side), nodes[each.index][side]
                wires.append((node, (x0, each.bars[side], x1, outer[each.aperture][side])))
    bars = [bar for side in (BOTTOM, TOP) for bar in _bars(drawn, nets, side, outer, bus_bar)]
    for bar in bars:
        if len(bar.elements) > 1:
            root = inner[bar.elements[0].aperture][bar.side]
            wires.append((bar.net.node, (bar.span[0], root, bar.span[1], bar.edge)))
    across = hull(outer[each.aperture] if each.bars else each.aperture for each in drawn)
    ends = hull(each.span(side) for each in drawn for side in (BOTTOM, TOP))
    if not die.tracks[number].slanted:
        ends = hull([ends, (0, steps(die.tracks[number].length, options.grid))])
    absorbers = _absorbers(drawn, ends, across, outer, options)
    along = hull([ends, *((int(each.min()), int(each.max())) for each in absorbers[..., 0])])
    return Block(number, drawn, bus_bar, nodes, bars, outer, absorbers, wires, along, across, hull(inner))


def _nets(die: Die, drawn: list[Drawn]) -> dict[int, tuple[Net | None, Net | None]]:
    """Return the net that leaves each element on each side.

    Where one track holds every port, each keeps its own ground, since a shared lead would couple them. A shield, and
    a shorted grating if it can, take the ground of the nearest transducer.
    """
    driven = {each: each.element.nodes for each in drawn if isinstance(each.element, Driven)}
    ports = {pair: port_of(die, pair) for pair in driven.values()}
    separate = set(ports.values()) == set(range(1, len(die.ports) + 1))
    nets: dict[int, tuple[Net | None, Net | None]] = {}
    for each, pair in driven.items():
        own = die.terminals[ports[pair] - 1]
        ground = Net.own_ground(own) if separate and GROUND in own else Net(GROUND, GROUND)
        plus, minus = (ground if node == GROUND else Net(node, node) for node in pair)
        nets[each.index] = (plus, minus) if each.mirrored else (minus, plus)
    for each in drawn:
        if each not in driven:
            nearest = min(driven, key=lambda other: apart(other.span(BOTTOM), each.span(BOTTOM)))
            lower, upper = (net if each.bars and net and net.node == GROUND else None for net in nets[nearest.index])
            if isinstance(each.element, Shield) and not (lower or upper):
                lower = Net(GROUND, GROUND)
            nets[each.index] = lower, None if lower else upper
    return nets


def electrode_metal(block: Block, options: MaskOptions) -> Iterator[Metal]:
    for each in block.drawn:
        yield from _electrodes(each, block.nodes[each.index], block.outer[each.aperture], options)


def _electrodes(drawn: Drawn, nodes: tuple[str | None, str | None], outer: Span, options: MaskOptions) -> list[Metal]:
    growth = steps(options.bias / 2, options.grid)
    free = drawn.aperture[0] - growth, drawn.aperture[1] + growth
    if not (drawn.tips and drawn.joined and drawn.bars and drawn.end_gaps is not None):
        return [metal_on(nodes[BOTTOM], drawn.polygons(*(outer if drawn.bars else free)), True)]
    groups = [
        (nodes[TOP], drawn.polygons(drawn.tips[TOP], outer[TOP])[drawn.joined[TOP]]),
        (nodes[BOTTOM], drawn.polygons(outer[BOTTOM], drawn.tips[BOTTOM])[drawn.joined[BOTTOM]]),
    ]
    if (floating := ~(drawn.joined[TOP] | drawn.joined[BOTTOM])).any():
        groups.append((None, drawn.polygons(drawn.bars[0] + drawn.end_gaps, drawn.bars[1] - drawn.end_gaps)[floating]))
    return [metal_on(node, polygons, True) for node, polygons in groups]


def _bars(
    drawn: list[Drawn], nets: dict[int, tuple[Net | None, Net | None]], side: int, outer: dict[Span, Span], reach: int
) -> Iterator[Bar]:
    """Join neighbours on one net that are nearer than a bus bar is wide."""
    runs: list[list[Drawn]] = []
    for each in drawn:
        last = runs[-1][-1] if runs else None
        alike = last and nets[last.index][side] == nets[each.index][side] and last.aperture == each.aperture
        if not (last and alike and apart(last.span(side), each.span(side)) < reach):
            runs.append([])
        runs[-1].append(each)
    for run in runs:
        if net := nets[run[0].index][side]:
            yield Bar(net, side, tuple(run), outer[run[0].aperture][side])


def _absorbers(drawn: list[Drawn], ends: Span, across: Span, outer: dict[Span, Span], options: MaskOptions) -> IntArray:
    """Return an area beyond each open end of the track, and one in the idle track on each side of a coupler.

    The edge that the wave meets at each end is slanted, so that its echo cancels across the aperture.
    """
    pitch = max(each.element.pitch for each in drawn if not isinstance(each.element, Shield))
    length = steps(max(300e-6, 40 * pitch) if options.absorber is None else options.absorber, options.grid)
    clear, slant, (bottom, top) = length // 4, length // 3, across
    first, last = ends[0] - clear, ends[1] + clear
    areas = boxes([first - length, last], bottom, [first, last + length], top)
    areas[0, 1, 0] -= slant
    areas[1, 0, 0] += slant
    couplers = [at for at, each in enumerate(drawn) if isinstance(each.element, Coupler)]
    if not length:
        return areas[:0]
    if options.absorber is None and not couplers:
        return areas[[not isinstance(drawn[end].element, Grating) for end in (0, -1)]]
    for at in couplers:
        below = min((outer[each.aperture][BOTTOM] for each in drawn[:at]), default=0)
        above = max((outer[each.aperture][TOP] for each in drawn[at + 1 :]), default=0)
        left, right = drawn[at].span(BOTTOM)
        for x0, y0, x1, y1 in (
            (ends[0], bottom, left - clear, below - (below - bottom) // 10),
            (right + clear, above + (top - above) // 10, ends[1], top),
        ):
            if x0 < x1 and y0 < y1:
                areas = np.concatenate([areas, boxes(x0, y0, x1, y1)])
    return areas
