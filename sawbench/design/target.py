"""The response that a design aims at, sampled for a transducer of a given length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sawbench.analysis import Limits, Passband
from sawbench.analysis.limits import Band
from sawbench.arrays import BoolArray, ComplexArray, IntArray, RealArray
from sawbench.design.bands import delay_range, distance_to_passband, narrowest_transition, passband_groups
from sawbench.design.budget import Budget
from sawbench.synthesis.grid import band_points

_GUARD_LEVEL = 0.15
_GUARD_FALL = 30.0
_FREE_LOBES = 4.0
_NEAR_LOBES = 40
_DENSITY = {"passband": 10, "near": 8, "far": 4, "guard": 2.5}


@dataclass(frozen=True, eq=False)
class Target:
    """Wanted S21, with its highest point at 1, and the error allowed, at rising frequencies in Hz.

    Guard points stand where the specification says nothing. Left free, the taps' response would grow there
    and behind the nulls of the other transducer; the taps would have to shrink to fit the aperture, and the
    loss would soar. So it is bounded, ever lower away from the passbands.
    """

    frequencies: RealArray
    wanted: ComplexArray
    tolerance: RealArray
    bound: RealArray
    """Limit on the taps' own response outside the passbands, over its level inside them."""
    band: IntArray
    guard: BoolArray
    group: IntArray
    """Numbers the runs of passband that share one phase; -1 elsewhere."""

    @cached_property
    def passband(self) -> BoolArray:
        return np.asarray(self.group >= 0)

    def aligned(self, gain: ComplexArray) -> ComplexArray:
        """Return `wanted` with the delay and phases of `gain`, so that the taps for their ratio are centred."""
        inside = self.passband
        frequencies, gain, band = self.frequencies[inside], gain[inside], self.band[inside]
        steps = np.diff(frequencies) * (np.diff(band) == 0)
        turns = np.angle((gain[1:] * gain[:-1].conj()) ** 2) / 2  # squared, so that a null's sign change is no turn
        slope = np.sum(turns * (steps > 0)) / steps.sum()
        wanted = self.wanted[inside] * np.exp(1j * slope * frequencies)
        for group in np.unique(self.group[inside]):
            members = self.group[inside] == group
            wanted[members] *= np.exp(1j * np.angle(np.vdot(wanted[members], gain[members])))
        result = np.zeros_like(self.wanted)
        result[inside] = wanted
        return result


def sample_target(limits: Limits, budget: Budget, rate: float, duration: float, total_duration: float) -> Target:
    """Sample the limits for taps at `rate` per second that last `duration`, in a filter of `total_duration`."""
    lobe = 1 / total_duration
    free = min(narrowest_transition(limits), _FREE_LOBES / duration) * (1 + budget.guard_scale) / 2
    groups = passband_groups(limits)
    rows = []
    phase, mean_delay = 0.0, sum(delay_range(limits)) / 2
    for band in sorted(limits.passbands, key=lambda band: band.start):
        points = band_points(band.start, band.stop, lobe / _DENSITY["passband"], _DENSITY["passband"])
        phases = phase + band.phase(points)
        phase = phases[-1]
        wanted = 10 ** (band.shape_db(points) / 20) * np.exp(1j * (phases + 2 * np.pi * mean_delay * points))
        group = next(i for i, joined in enumerate(groups) if joined.start <= band.start < joined.stop)
        rows.append((points, wanted, np.abs(wanted) * budget.tap_tolerance(band, duration), False, group))
    peak = max(np.abs(row[1]).max() for row in rows)
    rows = [(points, wanted / peak, allowed / peak, guard, group) for points, wanted, allowed, guard, group in rows]

    # Taps cannot act on a stopband where it meets an alias of the passband; the verdict still judges it.
    aliases = [(rate - g.stop - free, rate - g.start + free) for g in groups if g.stop < rate / 2]
    for stopband in limits.stopbands:
        allowed = 10 ** (-(stopband.rejection + budget.rejection_margin) / 20)
        for low, high in _outside(stopband.start, min(stopband.stop, rate), aliases):
            points = _stopband_points(limits, low, high, lobe)
            rows.append((points, 0 * points, np.full(len(points), allowed), False, -1))
    spoken_for = [_reach(band, free, 0.2 * lobe) for band in limits.bands]
    for low, high in _outside(0.0, rate / 2, spoken_for):
        points = band_points(low, high, 1 / (duration * _DENSITY["guard"]), 8)
        rows.append((points, 0 * points, np.ones(len(points)), True, -1))

    rows.sort(key=lambda row: row[0][0])
    counts = [len(row[0]) for row in rows]
    frequencies = np.concatenate([row[0] for row in rows])
    distance = distance_to_passband(limits, frequencies)
    return Target(
        frequencies=frequencies,
        bound=np.where(distance > 0, _GUARD_LEVEL * free / np.clip(distance, free, _GUARD_FALL * free), np.inf),
        wanted=np.concatenate([row[1] for row in rows]).astype(complex),
        tolerance=np.concatenate([row[2] for row in rows]),
        band=np.repeat(np.arange(len(rows)), counts),
        guard=np.repeat([row[3] for row in rows], counts),
        group=np.repeat([row[4] for row in rows], counts),
    )


def _reach(band: Band, free: float, sliver: float) -> tuple[float, float]:
    extra = free if isinstance(band, Passband) else sliver
    return band.start - extra, band.stop + extra


def _outside(low: float, high: float, holes: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return what is left of an interval once the holes are cut out."""
    parts = []
    for start, stop in [*sorted(holes), (high, high)]:
        if low < min(start, high):
            parts.append((low, min(start, high)))
        low = max(low, stop)
    return parts


def _stopband_points(limits: Limits, low: float, high: float, lobe: float) -> RealArray:
    points = band_points(low, high, lobe / _DENSITY["near"], _DENSITY["near"])
    keep = distance_to_passband(limits, points) < _NEAR_LOBES * lobe
    keep[:: int(_DENSITY["near"] / _DENSITY["far"])] = keep[-1] = True
    return np.asarray(points[keep])
