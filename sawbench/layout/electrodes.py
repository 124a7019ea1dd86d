"""The electrodes and bus bars of each element."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sawbench.arrays import IntArray, RealArray
from sawbench.errors import InputError
from sawbench.geometry import Coupler, Device, Grating, Shield, Space, Transducer
from sawbench.layout.options import MaskOptions, micrometres
from sawbench.layout.shapes import Metal, boxes, snap, steps

FEWEST_STEPS = 4
"""Across a line or a space. With fewer, snapping changes its width by over an eighth."""

_LOUDEST_ROUNDING = -60.0
"""dB relative to a transducer's peak, above which the errors of snapping earn a warning."""


@dataclass(frozen=True, eq=False)
class Drawn:
    """One element in grid steps."""

    index: int
    element: Transducer | Shield | Grating | Coupler
    left: IntArray
    """The left edge of each electrode."""
    right: IntArray
    bottom: int
    """The outer edge of its lower bus bar, or else of its strips."""
    top: int
    metal: tuple[Metal, ...]
    end_gaps: IntArray | None = None
    warning: str = ""


def draw_elements(device: Device, options: MaskOptions, bus_bar: int) -> list[Drawn]:
    """Return every element that has metal. The first track spans y = 0 to the aperture, and the second lies below."""
    drawn, floor = [], 0.0
    for index, (element, start) in enumerate(zip(device.elements, device.starts, strict=True)):
        if isinstance(element, Space):
            continue
        if isinstance(element, Transducer):
            drawn.append(_transducer(index, element, start, floor, device, options, bus_bar))
            continue
        ceiling = floor + device.aperture
        if isinstance(element, Coupler):
            floor -= device.aperture
        drawn.append(_strips(index, element, start, (floor, ceiling), options, bus_bar))
    for before, after in pairwise(drawn):
        if after.left[0] <= before.right[-1]:
            remedy = "lower the bias or put a space between them" if options.bias > 0 else "put a space between them"
            raise InputError(f"touches element[{before.index}] on the mask; {remedy}", f"element[{after.index}]")
    return drawn


def _strips(
    index: int,
    element: Shield | Grating | Coupler,
    start: float,
    across: tuple[float, float],
    options: MaskOptions,
    bus_bar: int,
) -> Drawn:
    left, right, _ = _edges(index, element, start, options)
    if not isinstance(element, Shield) and (isinstance(element, Coupler) or element.connection == "open"):
        low, high = steps(across[0] - options.bias / 2, options.grid), steps(across[1] + options.bias / 2, options.grid)
        return Drawn(index, element, left, right, low, high, (Metal("floating", boxes(left, low, right, high), True),))
    low, high = steps(across[0] + options.bias / 2, options.grid), steps(across[1] - options.bias / 2, options.grid)
    bottom, top = low - bus_bar, high + bus_bar
    metal = [Metal("ground", boxes(left, bottom, right, top), True)]
    if isinstance(element, Grating):
        metal.append(Metal("ground", boxes(left[0], [bottom, high], right[-1], [low, top])))
    return Drawn(index, element, left, right, bottom, top, tuple(metal))


def _transducer(
    index: int, transducer: Transducer, start: float, floor: float, device: Device, options: MaskOptions, bus_bar: int
) -> Drawn:
    grid, bias = options.grid, options.bias
    left, right, shifts = _edges(index, transducer, start, options)
    gap, breaks = device.end_gap(transducer), transducer.break_array
    if gap == 0:
        raise InputError("= 0 would short every finger on a mask; give a length, or leave it out", "finger_gap")
    _require_drawable(index, "finger-end gap", gap, -bias, grid)
    cuts = floor + (1 - breaks) * device.aperture
    if not transducer.apodized:
        cuts += (0.5 - breaks) * gap
    opening = steps(gap - bias, grid)
    ground_tips = snap(cuts - opening * grid / 2, grid)
    live_tips = ground_tips + opening
    low = steps(floor - (gap + opening * grid) / 2, grid)
    high = steps(floor + device.aperture + (gap - opening * grid) / 2, grid) + opening
    bottom, top = low - bus_bar, high + bus_bar
    live, ground = (breaks > 0) | transducer.apodized, (breaks < 1) | transducer.apodized
    metal = (
        Metal("live", boxes(left, live_tips, right, top)[live], True),
        Metal("ground", boxes(left, bottom, right, ground_tips)[ground], True),
        Metal("live", boxes(left[0], high, right[-1], top)),
        Metal("ground", boxes(left[0], bottom, right[-1], low)),
    )
    slips = ((ground_tips + opening / 2) * grid - cuts) / device.aperture
    level = _rounding_level(transducer, shifts, slips)
    warning = (
        f"element[{index}]: snapping to the grid of {micrometres(grid)} adds errors of up to {level:.0f} dB relative "
        "to its peak response, which the simulation leaves out; use a finer grid if the rejection needs it"
    )
    gaps = np.where(live, live_tips, high) - np.where(ground, ground_tips, low)
    return Drawn(index, transducer, left, right, bottom, top, metal, gaps, warning if level > _LOUDEST_ROUNDING else "")


def _edges(
    index: int, element: Transducer | Shield | Grating | Coupler, start: float, options: MaskOptions
) -> tuple[IntArray, IntArray, RealArray]:
    """Return both edges of each electrode, and how far snapping moved its centre.

    Each is snapped from its own exact position, so errors do not add up, and equal widths stay equal.
    """
    grid, bias = options.grid, options.bias
    if isinstance(element, Shield):
        centres, widths = np.array([start + element.length / 2]), np.array([element.length])
    else:
        edges = element.cell_edges
        centres = start + (edges[1:] + edges[:-1]) / 2
        chirped = isinstance(element, Transducer) and element.end_pitch is not None
        cells = np.diff(edges) if chirped else np.full(element.electrodes, element.pitch)
        widths = cells * element.metallization
        _require_drawable(index, "space", float((cells - widths).min()), -bias, grid)
    _require_drawable(index, "line", float(widths.min()), bias, grid)
    drawn = snap(widths + bias, grid)
    left = snap(centres - drawn * grid / 2, grid)
    return left, left + drawn, (left + drawn / 2) * grid - centres


def _require_drawable(index: int, what: str, size: float, growth: float, grid: float) -> None:
    feature = f"the {micrometres(size)} {what} of element[{index}]"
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
