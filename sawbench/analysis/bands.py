"""The part of a sweep that lies in one band, out to the band's exact edges."""

from dataclasses import dataclass

import numpy as np

from sawbench.analysis.limits import Band, Passband
from sawbench.analysis.response import group_delay, level_db, phase_deviation, unwrapped_phase
from sawbench.arrays import BoolArray, ComplexArray, RealArray

EDGE_TOLERANCE = 1e-9
"""A point this close to an edge, relative to its frequency, is on it: files round their frequencies."""
MIN_POINTS = 5
MAX_STEP = 0.25
"""The widest step, as a share of the band."""
HOLE_WIDTH, HOLE_RATIO = 0.02, 8.0
"""A step is also a hole when it exceeds this share of the band and this multiple of both its neighbours."""


@dataclass(frozen=True, eq=False)
class Trace:
    frequencies: RealArray
    values: RealArray

    @property
    def spread(self) -> float:
        """Peak to peak."""
        return float(np.ptp(self.values))

    @property
    def highest(self) -> tuple[float, float]:
        """Frequency and value of the maximum."""
        index = np.argmax(self.values)
        return float(self.frequencies[index]), float(self.values[index])

    @property
    def outlier(self) -> float:
        """Frequency of the value that lies furthest from the mean."""
        return float(self.frequencies[np.argmax(np.abs(self.values - self.values.mean()))])


def coverage_gap(frequencies: RealArray, response: ComplexArray, band: Band) -> str | None:
    """Say why the data cannot vouch for the band, or return None where it can."""
    if not len(frequencies):
        return "there is no data"
    slack = _slack(band)
    if frequencies[0] > band.start + slack or frequencies[-1] < band.stop - slack:
        return f"the data runs from {frequencies[0] / 1e6:.10g} to {frequencies[-1] / 1e6:.10g} MHz"
    around = _around(frequencies, band)
    points = frequencies[around]
    if not (finite := np.isfinite(response[around])).all():
        return f"the value at {points[np.argmin(finite)] / 1e6:.10g} MHz is not a number"
    points = points[_distinct(points)]
    if (count := len(points[_inside(points, band)])) < MIN_POINTS:
        return f"it holds {count} of the {MIN_POINTS} points that are needed"
    steps = np.diff(points)
    neighbours = np.maximum(np.append(steps[1:], 0.0), np.append(0.0, steps[:-1]))
    holes = steps > np.clip(HOLE_RATIO * neighbours, HOLE_WIDTH * band.width, MAX_STEP * band.width) + slack
    if holes.any():
        index = np.argmax(steps * holes)
        return f"there is no point between {points[index] / 1e6:.10g} and {points[index + 1] / 1e6:.10g} MHz"
    return None


def band_level(frequencies: RealArray, response: ComplexArray, band: Band) -> Trace:
    """Return the level in dB across a covered band."""
    around = _around(frequencies, band)
    return _to_edges(frequencies[around], level_db(response[around]), band)


def level_error(level: Trace, band: Passband) -> Trace:
    """Return a passband's level in dB less its wanted shape."""
    return Trace(level.frequencies, level.values - band.shape_db(level.frequencies))


def phase_errors(frequencies: RealArray, response: ComplexArray, band: Passband) -> tuple[Trace, Trace]:
    """Return the deviation from linear phase in rad and the group delay in s, less the wanted `delay`."""
    around = _around(frequencies, band)
    distinct = _distinct(frequencies[around])
    points, values = frequencies[around][distinct], response[around][distinct]
    if band.delay:
        values = values * np.exp(-1j * band.phase(points))
    phase = unwrapped_phase(points, values)
    edged = _to_edges(points, phase, band)
    inside = _inside(points, band)
    return (
        Trace(edged.frequencies, phase_deviation(edged.frequencies, edged.values)),
        Trace(*group_delay(points[inside], phase[inside])),
    )


def _slack(band: Band) -> float:
    return min(EDGE_TOLERANCE * band.stop, 1e-3 * band.width)


def _inside(frequencies: RealArray, band: Band) -> slice:
    slack = _slack(band)
    first = np.searchsorted(frequencies, band.start - slack, "left")
    return slice(int(first), int(np.searchsorted(frequencies, band.stop + slack, "right")))


def _around(frequencies: RealArray, band: Band) -> slice:
    """The points inside the band, and the next one beyond each edge that is not itself a point."""
    slack, inside = _slack(band), _inside(frequencies, band)
    first = inside.start - int(frequencies[inside.start] > band.start + slack)
    return slice(first, inside.stop + int(frequencies[inside.stop - 1] < band.stop - slack))


def _distinct(frequencies: RealArray) -> BoolArray:
    """Segmented sweeps repeat the frequency at which two segments meet."""
    return np.append(True, np.diff(frequencies) > 1e-12 * frequencies[1:])


def _to_edges(frequencies: RealArray, values: RealArray, band: Band) -> Trace:
    # Level and phase are interpolated, never the complex value: between two points of a long delay that
    # cuts across the circle and shows a dip which is not there.
    edges = np.interp([band.start, band.stop], frequencies, values)
    edged = values.copy()
    edged[0] = edges[0] if frequencies[0] < band.start else edged[0]
    edged[-1] = edges[1] if frequencies[-1] > band.stop else edged[-1]
    return Trace(np.clip(frequencies, band.start, band.stop), edged)
