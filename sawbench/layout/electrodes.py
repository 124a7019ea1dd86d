"""The electrodes of each element of a track, whose aperture spans y = 0 upward."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from sawbench.arrays import BoolArray, IntArray, RealArray
from sawbench.errors import InputError
from sawbench.geometry import Coupler, Die, Grating, Shield, Space, Strips, Track, Transducer
from sawbench.geometry.measures import line_and_space
from sawbench.geometry.track import Array, Driven
from sawbench.layout.options import MaskOptions, micrometres
from sawbench.layout.shapes import Span, boxes, snap, steps

FEWEST_STEPS = 4
"""Across a line or a space. With fewer, snapping changes its width by over an eighth."""

_LOUDEST_ROUNDING = -60.0
"""dB relative to a transducer's peak, above which the errors of snapping earn a warning."""


@dataclass(frozen=True, eq=False)
class Drawn:
    """One element in grid steps."""

    track: int
    index: int
    key: str
    element: Array | Shield
    left: IntArray
    """The left edge of each electrode, shaped (side, electrode): at the bottom and at the top."""
    right: IntArray
    aperture: Span
    knees: Span | None
    """In a slanted track, the heights between which the electrodes lean. Their ends are upright, so none is acute."""
    bars: Span | None = None
    """The inner edges of its bus bars. Without any, its strips float."""
    mirrored: bool = False
    tips: tuple[IntArray, IntArray] | None = None
    """Of a transducer: where each finger from the lower bus bar ends, and each from the upper one."""
    joined: tuple[BoolArray, BoolArray] | None = None
    """Which electrodes have such a finger."""
    end_gaps: IntArray | None = None
    warning: str = ""

    def span(self, side: int) -> Span:
        return int(self.left[side, 0]), int(self.right[side, -1])

    def polygons(self, low: IntArray | int, high: IntArray | int) -> IntArray:
        """Return every electrode, from one height to another."""
        if not self.knees:
            return boxes(self.left[0], low, self.right[0], high)
        xs = self.left[0], *self.right[[0, 0, 1, 1]], *self.left[[1, 1, 0]]
        ys = np.broadcast_arrays(low, low, *self.knees, high, high, *self.knees[::-1], xs[0])[:-1]
        return np.stack([np.column_stack(xs), np.column_stack(ys)], axis=-1)


def draw_elements(die: Die, number: int, mirrored: Collection[int], options: MaskOptions) -> list[Drawn]:
    """Return every element of a track that has metal. Those after a coupler lie one aperture lower."""
    track, grid = die.tracks[number], options.grid
    knee = _knee(track, options)
    channels = [track.channel(share) for share in ((knee, 1 - knee) if knee else (0.5,))]
    starts = np.array([(*each.starts, each.length) for each in channels])
    # Sliding the upper edge along the lower one changes no channel, and makes the steepest lean least.
    moves = starts[-1] - starts[0]
    starts[-1] -= (moves.max() + moves.min()) / 2
    knees = (steps(knee * track.aperture, grid), steps((1 - knee) * track.aperture, grid)) if knee else None
    drawn: list[Drawn] = []
    floor = 0.0
    for index, element in enumerate((track.channel(0.5) if knee else channels[0]).elements):
        if isinstance(element, Space):
            continue
        key, ceiling = die.key(number, index), floor + track.aperture
        floor -= track.aperture * isinstance(element, Coupler)
        pieces = ((each.elements[index], start) for each, start in zip(channels, starts[:, index], strict=True))
        edges = [_edges(key, piece, start, options) for piece, start in pieces if not isinstance(piece, Space)]
        left, right = (np.array([edges[0][edge], edges[-1][edge]], np.int64) for edge in (0, 1))
        each = Drawn(number, index, key, element, left, right, (steps(floor, grid), steps(ceiling, grid)), knees)
        if isinstance(element, Driven):
            each = _fingers(replace(each, mirrored=index in mirrored), element, floor, edges[0][2], die, options)
        elif isinstance(element, Shield) or (isinstance(element, Grating) and element.connection == "shorted"):
            each = replace(each, bars=(steps(floor + options.bias / 2, grid), steps(ceiling - options.bias / 2, grid)))
        if drawn:
            _check_apart(drawn[-1], each, track, options)
        drawn.append(each)
    return drawn


def _knee(track: Track, options: MaskOptions) -> float:
    """Return the share of the aperture over which each end of a slanted electrode is upright: the finest feature."""
    if not track.slanted:
        return 0.0
    pairs = zip(track.elements, track.slants, strict=True)
    finest = min(max(line_and_space(each)) * max(slant) for each, slant in pairs if isinstance(each, Array))
    return min((finest + 2 * abs(options.bias)) / track.aperture, 0.25)


def _check_apart(before: Drawn, after: Drawn, track: Track, options: MaskOptions) -> None:
    between = sum(each.length for each in track.elements[before.index + 1 : after.index])
    if isinstance(before.element, Shield) and isinstance(after.element, Shield) and not between:
        after.left[:, 0] = before.right[:, 0] - 1
    elif np.any(after.left[:, 0] <= before.right[:, -1]):
        remedy = "lower the bias or put a space between them" if options.bias > 0 else "put a space between them"
        raise InputError(f"touches element[{before.index}] on the mask; {remedy}", after.key)


def _fingers(drawn: Drawn, element: Driven, floor: float, shifts: RealArray, die: Die, options: MaskOptions) -> Drawn:
    grid, bias, aperture, gap = options.grid, options.bias, die.tracks[drawn.track].aperture, die.end_gap(element)
    if gap == 0:
        raise InputError("= 0 would short every finger on a mask; give a length, or leave it out", "finger_gap")
    _require_drawable(drawn.key, "finger-end gap", gap, -bias, grid)
    breaks, wired, apodized = element.break_array, ~element.floating, element.apodized
    upper = 1 - breaks if drawn.mirrored else breaks
    cuts = floor + (1 - upper) * aperture + (0 if apodized else (0.5 - upper) * gap)
    opening = steps(gap - bias, grid)
    lower_tips = snap(cuts - opening * grid / 2, grid)
    upper_tips = lower_tips + opening
    low = steps(floor - (gap + opening * grid) / 2, grid)
    high = steps(floor + aperture + (gap - opening * grid) / 2, grid) + opening
    joined = wired & ((upper < 1) | apodized), wired & ((upper > 0) | apodized)
    gaps = np.where(wired, np.where(joined[1], upper_tips, high) - np.where(joined[0], lower_tips, low), opening)
    level = -np.inf
    if isinstance(element, Transducer):
        level = _rounding_level(element, shifts, ((lower_tips + opening / 2) * grid - cuts) / aperture)
    warning = (
        f"{drawn.key}: snapping to the grid of {micrometres(grid)} adds errors of up to {level:.0f} dB relative "
        "to its peak response, which the simulation leaves out; use a finer grid if the rejection needs it"
    )
    warning = warning if level > _LOUDEST_ROUNDING else ""
    tips = lower_tips, upper_tips
    return replace(drawn, bars=(low, high), tips=tips, joined=joined, end_gaps=gaps, warning=warning)


def _edges(
    key: str, element: Array | Shield, start: float, options: MaskOptions
) -> tuple[IntArray, IntArray, RealArray]:
    """Return both edges of each electrode, and how far snapping moved its centre.

    Each is snapped from its own exact position, so errors do not add up, and equal widths stay equal.
    """
    grid, bias = options.grid, options.bias
    if isinstance(element, Shield):
        centres, widths = np.array([start + element.length / 2]), np.array([element.length])
    else:
        centres, widths = start + element.strip_centres, element.strip_widths
        if isinstance(element, Strips):
            space = line_and_space(element)[1]
        else:
            space = float(widths.min()) * (1 / element.metallization - 1)
        _require_drawable(key, "space", space, -bias, grid)
    _require_drawable(key, "line", float(widths.min()), bias, grid)
    drawn = snap(widths + bias, grid)
    left = snap(centres - drawn * grid / 2, grid)
    return left, left + drawn, (left + drawn / 2) * grid - centres


def _require_drawable(key: str, what: str, size: float, growth: float, grid: float) -> None:
    feature = f"the {micrometres(size)} {what} of {key}"
    if size + growth <= 1e-9 * size:
        verb = "removes" if what == "line" else "closes"
        raise InputError(f"of {micrometres(-growth)} in size {verb} {feature}; use a smaller one", "bias")
    if size + growth < FEWEST_STEPS * grid * (1 - 1e-9):
        biased = f", {micrometres(size + growth)} with the bias" if growth else ""
        remedy = f"use {micrometres((size + growth) / FEWEST_STEPS)} or less"
        raise InputError(f"= {micrometres(grid)} is too coarse for {feature}{biased}; {remedy}", "grid")


def _rounding_level(transducer: Transducer, shifts: RealArray, slips: RealArray) -> float:
    """Return the largest first-order change that snapping makes to the array factor, in dB relative to its peak.

    `shifts` move the electrodes along the track, in metres, and `slips` the breaks, in apertures. Snapping is often
    periodic, so its errors gather in spurs that a root-mean-square estimate would miss. They are sought up to
    1.5 times the frequency of the peak.
    """
    taps, size = transducer.taps, 4 << transducer.electrodes.bit_length()
    response = np.abs(np.fft.rfft(taps, size))
    if not response.any():
        return -np.inf
    bins = np.arange(3 * response.argmax() // 2 + 1)
    wavenumbers = 2 * np.pi * bins * transducer.electrodes / (size * transducer.length)
    moves = (shifts[1:] + shifts[:-1]) / 2 - shifts.mean()
    error = np.fft.fft(np.diff(slips), size)[bins] + 1j * wavenumbers * np.fft.fft(taps * moves, size)[bins]
    return float(20 * np.log10(np.abs(error).max() / response.max() + 1e-30))
