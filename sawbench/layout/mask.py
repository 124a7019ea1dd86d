"""The whole mask of a die."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sawbench.arrays import IntArray
from sawbench.geometry import Die
from sawbench.geometry.nodes import GROUND
from sawbench.layout import marks
from sawbench.layout.blocks import Block, electrode_metal
from sawbench.layout.floor_plan import floor_plan, oversize
from sawbench.layout.options import MaskOptions
from sawbench.layout.rules import Violation, violations
from sawbench.layout.shapes import (
    BOTTOM,
    TOP,
    Box,
    Footprint,
    Metal,
    Net,
    Pad,
    apart,
    hull,
    metal_on,
    rectangles,
    steps,
)
from sawbench.layout.wiring import Wiring, split_warnings

_NOTABLE_RESISTANCE = 5.0
"""In ohm: it costs 0.4 dB in a 50 ohm line."""


@dataclass(frozen=True, eq=False)
class Mask:
    """Polygons are in steps of `options.grid`, from the left end of the first track's lower edge."""

    name: str
    options: MaskOptions
    metal: tuple[Metal, ...]
    """The circuit, without the marks."""
    pads: tuple[Pad, ...]
    absorbers: IntArray
    outline: IntArray
    markers: IntArray
    """A box around the electrodes of each violation."""
    violations: tuple[Violation, ...]
    warnings: tuple[str, ...]
    finest_line: float
    """As drawn, m."""
    finest_space: float
    wiring_resistance: tuple[float, ...]
    """Of each port's bus bars and leads in the device's own metal, ohm. An estimate, from counting squares."""
    footprints: tuple[Footprint, ...] = ()
    """Of every element that has metal, in the die's order."""
    marks: tuple[IntArray, ...] = ()
    """The rectangles of each mark in metal."""

    @property
    def size(self) -> tuple[float, float]:
        """The die's length and width, m."""
        length, width = np.ptp(self.outline[0], axis=0) * self.options.grid
        return float(length), float(width)

    @property
    def separate_grounds(self) -> bool:
        """Whether the ports' grounds are kept apart on purpose, to meet in the package."""
        return len({pad.pin for pad in self.pads if pad.node == GROUND}) > 1

    @property
    def openings(self) -> IntArray:
        """Over each pad."""
        options = self.options
        inset = steps(options.pad_size / 20 if options.enclosure is None else options.enclosure, options.grid)
        inward = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
        return np.array([pad.polygon + inset * inward for pad in self.pads])


def draw_mask(device: Die, options: MaskOptions | None = None) -> Mask:
    """Lay out a die. Features below the minimum line or space are listed; what cannot be drawn is an InputError."""
    options = options or MaskOptions()
    grid, name, plan = options.grid, device.name if options.name is None else options.name, floor_plan(device, options)
    blocks, wiring, outline = plan.blocks, plan.wiring, plan.outline
    wires, pads, electrodes, absorbers = defaultdict(list), [], [], []
    for block, origin in plan.placed:
        pads += [Pad(net.pin, rectangles([box])[0] + origin, net.node) for net, box in block.pads]
        electrodes += [replace(m, polygons=np.add(m.polygons, origin)) for m in electrode_metal(block, options)]
        absorbers.append(np.add(block.absorbers, origin))
    for node, box in plan.wires:
        wires[node].append(box)
    polygons = rectangles(box for _, box in wiring.pads)
    pads += [Pad(net.pin, polygon, net.node) for (net, _), polygon in zip(wiring.pads, polygons, strict=True)]
    found, resistances = tuple(violations(plan.measured, options)), _port_resistances(device, wiring)
    return Mask(
        name=name,
        options=options,
        metal=(*electrodes, *(metal_on(node, rectangles(corners)) for node, corners in wires.items())),
        pads=tuple(pads),
        absorbers=np.concatenate(absorbers),
        outline=rectangles([outline]),
        markers=rectangles(_markers(blocks, wiring, found)),
        violations=found,
        warnings=tuple(_warnings(blocks, wiring, () if device.strays else resistances, outline, options)),
        finest_line=plan.line * grid,
        finest_space=plan.space * grid,
        wiring_resistance=resistances,
        footprints=tuple(sorted(_footprints(blocks, wiring), key=lambda each: each.track)),
        marks=marks.draw_marks(name, outline, plan.circuit, plan.pixel) if plan.pixel else (),
    )


def _footprints(blocks: list[Block], wiring: Wiring) -> Iterator[Footprint]:
    for block, origin in zip(blocks, wiring.origins, strict=True):
        for each in block.drawn:
            (x0, x1), (x3, x2), (bottom, top) = each.span(BOTTOM), each.span(TOP), each.aperture
            outline = np.add([(x0, bottom), (x1, bottom), (x2, top), (x3, top)], origin)
            yield Footprint(block.track, each.index, outline, block.nodes[each.index], each.mirrored)


def _port_resistances(die: Die, wiring: Wiring) -> tuple[float, ...]:
    """Return the resistance from each port's pads to the longest transducer on each of its nodes."""
    longest: dict[tuple[str, str], tuple[float, float]] = {}
    for terminal, squares in wiring.squares.items():
        for each in terminal.bar.elements if terminal.bar else ():
            if each.tips:
                longest[terminal.net] = max(longest.get(terminal.net, (0.0, 0.0)), (each.element.length, squares))
    totals = []
    for pair in die.terminals:
        own = Net.own_ground(pair)
        nets = (own if node == GROUND and own in longest else (node, node) for node in pair)
        totals.append(sum(longest[net][1] for net in nets if net in longest))
    return tuple(total * die.metal.resistivity / die.thickness for total in totals)


def _markers(blocks: list[Block], wiring: Wiring, found: tuple[Violation, ...]) -> Iterator[Box]:
    pairs = zip(blocks, wiring.origins, strict=True)
    placed = {(each.track, each.index): (each, origin) for block, origin in pairs for each in block.drawn}
    for violation in found:
        if violation.element is not None:
            (each, (x, y)), run = placed[violation.track, violation.element], violation.electrodes
            bottom, top = hull([each.aperture, each.bars or each.aperture])
            yield each.left[:, run[0]].min() + x, bottom + y, each.right[:, run[-1]].max() + x, top + y


def _warnings(
    blocks: list[Block], wiring: Wiring, resistances: tuple[float, ...], outline: Box, options: MaskOptions
) -> Iterator[str]:
    yield from (each.warning for block in blocks for each in block.drawn if each.warning)
    yield from split_warnings(wiring, {net for block in blocks for net, _ in block.pads})
    for port, ohms in enumerate(resistances, start=1):
        if ohms > _NOTABLE_RESISTANCE:
            yield (
                f"the bus bars and leads of port {port} add about {ohms:.2g} ohm in series, which the simulation "
                "leaves out without [strays]; thicken or widen them, or export to a .toml file to see what it does"
            )
    beams = sorted((b.beam[0] + y, b.beam[1] + y) for b, (_, y) in zip(blocks, wiring.origins, strict=True))
    if any(apart(*pair) < 0 for pair in pairwise(beams)):
        yield (
            "to save width, some tracks lie in line with each other; the simulation leaves out the waves that pass "
            "their gratings or absorbers"
        )
    if oversize(outline, options):
        length, width = ((outline[at + 2] - outline[at]) * options.grid * 1e3 for at in (0, 1))
        yield (
            f"the die is {length:.3f} x {width:.3f} mm, the nearest found to the largest size given; use smaller "
            "pads, margins or absorbers, or allow more"
        )
