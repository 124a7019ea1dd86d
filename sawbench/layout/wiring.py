"""Leads and pads, in one layer of metal that never crosses the path of the wave.

Every bus bar sends a lead to a landing of its own, in a row above the track (live) or below it (ground). The landings
keep the order of the elements, so no two leads cross. Rails then join the landings of a pin.
"""

import math
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from sawbench.arrays import IntArray
from sawbench.errors import InputError
from sawbench.geometry import Transducer
from sawbench.layout.electrodes import Drawn
from sawbench.layout.options import MaskOptions
from sawbench.layout.shapes import Metal, Pad, Role, boxes, steps

_PORT_NAMES = {1: "in", 2: "out"}


@dataclass(frozen=True, eq=False)
class Wiring:
    metal: tuple[Metal, ...]
    pads: tuple[Pad, ...]
    line: int
    """No lead or rail is narrower."""
    space: int
    """No two of them are closer."""
    squares: dict[int, float]
    """For each port, roughly the resistance from its pads to its longest transducer, over the sheet resistance."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Run:
    """Neighbouring landings on one port, by the x of their centres."""

    port: int
    first: int
    last: int
    main: int
    """That of the longest transducer."""
    squares: float
    """The resistance of that one's lead and bus bar, over the sheet resistance."""


@dataclass(frozen=True, eq=False)
class _Row:
    role: Role
    outward: int
    """1 above the track and -1 below."""
    y: int
    """The centre line of the landings."""
    runs: list[_Run]
    leads: Metal
    line: int
    space: int

    def pin(self, port: int) -> str:
        return _PORT_NAMES[port] + ("_ground" if self.role == "ground" else "")


def draw_wiring(drawn: list[Drawn], options: MaskOptions, bus_bar: int, ends: tuple[int, int]) -> Wiring:
    """Wire the elements to pads. Probe pads go beyond `ends`, the outer edges of the absorbers."""
    half = max(1, steps(options.pad_size / 2, options.grid))
    rows = _row(drawn, "live", half, bus_bar), _row(drawn, "ground", half, bus_bar)
    if options.pads == "bond":
        return _bond_pads(rows, half)
    middle = (min(each.bottom for each in drawn) + max(each.top for each in drawn)) // 2
    return _probe_pads(rows, half, steps(options.probe_pitch, options.grid), ends, middle)


def _row(drawn: list[Drawn], role: Role, half: int, bus_bar: int) -> _Row:
    outward = 1 if role == "live" else -1
    wired = [each for each in drawn if any(metal.role == role for metal in each.metal)]
    first, last = np.array([(each.left[0], each.right[-1]) for each in wired]).T
    inset = np.maximum((last - first) // 10, (last - first) // 2 - half)
    left, right = first + inset, last - inset
    centres = _spread((first + last) // 2, 3 * half)
    sideways = int(np.abs([centres - half - left, centres + half - right]).max())
    # No edge of a lead leans by more than 45 degrees.
    rise = max(2 * half, sideways)
    base = outward * max(max(outward * each.top, outward * each.bottom) for each in drawn)
    roots = np.array([each.top if role == "live" else each.bottom for each in wired]) - outward * (bus_bar // 2)
    # A lead runs from inside its bus bar to inside its landing: polygons that only abut can fail to merge.
    xs = right, right, centres + half, centres + half, centres - half, centres - half, left, left
    ys = roots, base, base + outward * rise, base + outward * (rise + half)
    leads = np.stack([np.column_stack(xs), np.column_stack(np.broadcast_arrays(*ys, *ys[::-1]))], axis=-1)
    lean = rise / math.hypot(rise, sideways)
    # A bus bar that is fed in its middle and drained evenly has a twelfth of its resistance from end to end.
    squares = (
        (last - first) / (12 * bus_bar) + abs(base - roots) / (right - left) + 2 * rise / (right - left + 2 * half)
    )
    runs = []
    for port, group in groupby(range(len(wired)), key=lambda at: _port(wired[at], drawn)):
        run = list(group)
        main = max(run, key=lambda at: (isinstance(wired[at].element, Transducer), last[at] - first[at]))
        runs.append(_Run(port, int(centres[run[0]]), int(centres[run[-1]]), int(centres[main]), float(squares[main])))
    line, space = int((right - left).min() * lean), int((left[1:] - right[:-1]).min(initial=half) * lean)
    return _Row(role, outward, base + outward * (rise + half), runs, Metal(role, leads), line, space)


def _port(element: Drawn, drawn: list[Drawn]) -> int:
    """Return the port of the nearest transducer, whose ground a shield or a shorted grating shares."""
    return min(
        (max(each.left[0] - element.right[-1], element.left[0] - each.right[-1]), each.element.port)
        for each in drawn
        if isinstance(each.element, Transducer)
    )[1]


def _spread(wanted: IntArray, pitch: int) -> IntArray:
    """Return places at least `pitch` apart, with the largest move from those wanted as small as it can be."""
    offsets = pitch * np.arange(len(wanted))
    slack = wanted - offsets
    return np.asarray((np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) // 2 + offsets)


def _bond_pads(rows: tuple[_Row, _Row], half: int) -> Wiring:
    """Where the ports alternate, the first one's rail passes outside the other's pads."""
    metal, pads, squares = [], [], dict.fromkeys(_PORT_NAMES, 0.0)
    for row in rows:
        parts = [_path(half, (run.first, row.y), (run.last, row.y)) for run in row.runs]
        places = [(run.port, run.main, row.y) for run in row.runs]
        for run in row.runs[:2]:
            squares[run.port] += run.squares
        if len(places) > 2:
            outside = row.y + row.outward * 3 * half
            columns = [x for _, x, _ in places[::2]]
            parts += [_path(half, (x, row.y), (x, outside)) for x in columns]
            parts.append(_path(half, (columns[0], outside), (columns[-1], outside)))
            squares[places[0][0]] += (columns[-1] - columns[0]) / (8 * half)
            places = [(places[0][0], (columns[0] + columns[-1]) // 2, outside), *places[1::2]]
        metal += [row.leads, Metal(row.role, np.concatenate(parts))]
        pads += [_pad(row.pin(port), x, y, half) for port, x, y in places]
    warnings = []
    if (count := len(rows[0].runs) // 2) > 1:
        live, ground = (row.pin(row.runs[1].port) for row in rows)
        warnings.append(
            f"the ports alternate along the track, so one layer of metal cannot join them: bond all {count} pads "
            f"labelled {live} together, and all {count} labelled {ground}"
        )
    line, space = min(row.line for row in rows), min(row.space for row in rows)
    return Wiring(tuple(metal), tuple(pads), line, space, squares, tuple(warnings))


def _probe_pads(rows: tuple[_Row, _Row], half: int, pitch: int, ends: tuple[int, int], y: int) -> Wiring:
    """Put a ground-signal-ground triple beyond each end of the track, so that two probes face each other."""
    live, ground = rows
    if len(live.runs) > 2:
        problem = '= "gsg" cannot reach a port that lies between the transducers of the other; use "bond"'
        raise InputError(problem, "pads")
    leftmost = min(ends[0], *(row.runs[0].first - half for row in rows))
    rightmost = max(ends[1], *(row.runs[-1].last + half for row in rows))
    signal, returns, pads, squares = [], [], [], {}
    for side, edge, lives, grounds in zip((-1, 1), (leftmost, rightmost), live.runs, ground.runs, strict=False):
        column, x, strap = (edge + side * count * half for count in (2, 5, 8))
        live_end, ground_end = (run.last if side < 0 else run.first for run in (lives, grounds))
        signal.append(_path(half, (live_end, live.y), (column, live.y), (column, y), (x, y)))
        lower, upper = y - pitch, y + pitch
        corners = (x, ground.y), (x, lower), (strap, lower), (strap, upper), (x, upper)
        returns.append(_path(half, (ground_end, ground.y), *corners))
        pads += [_pad(row.pin(lives.port), x, at, half) for row, at in ((ground, lower), (live, y), (ground, upper))]
        rails = abs(lives.main - x) + live.y - y + abs(grounds.main - x) + abs(lower - ground.y)
        squares[lives.port] = lives.squares + grounds.squares + rails / (2 * half)
    metal = live.leads, ground.leads, Metal("live", np.concatenate(signal)), Metal("ground", np.concatenate(returns))
    line, space = min(live.line, ground.line), min(live.space, ground.space, pitch - 2 * half)
    return Wiring(metal, tuple(pads), line, space, squares)


def _path(half: int, *corners: tuple[int, int]) -> IntArray:
    """Return a line as wide as a pad, through corners that differ in x or in y alone."""
    spans = [(np.minimum(a, b) - half, np.maximum(a, b) + half) for a, b in pairwise(corners)]
    return np.concatenate([boxes(low[0], low[1], high[0], high[1]) for low, high in spans])


def _pad(pin: str, x: int, y: int, half: int) -> Pad:
    return Pad(pin, boxes(x - half, y - half, x + half, y + half)[0])
