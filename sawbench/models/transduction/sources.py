"""The sources of a transducer: where they lie across the aperture, and how strong they are.

Every sum over pairs of sources has an even part, from their means over the aperture, and an uneven part that
only apodized transducers have. Floating strips tell the two apart: they pass current along themselves, so the
uneven part finds them short-circuited.
"""

from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property, lru_cache

import numpy as np

from sawbench.array_factor import array_factor
from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Transducer
from sawbench.geometry.track import Array
from sawbench.models.constants.surface import Surface
from sawbench.models.effects import Effect
from sawbench.models.transduction.electrostatics import element_factor, harmonic_ratio, static_capacitance
from sawbench.models.transduction.overlap import convolve, electrode_lags, facing_sum, gap_lags

_NEAR_SYNCHRONISM = 0.1
"""In radians along a whole transducer. Nearer than this, a geometric series in closed form loses digits."""


class Profile(Flag):
    EVEN = auto()
    UNEVEN = auto()
    WHOLE = EVEN | UNEVEN


@dataclass(frozen=True, eq=False)
class Sources:
    """One source on each boundary of N cells, the two outer ones included."""

    taps: RealArray
    """N + 1 means over the aperture."""
    breaks: RealArray | None
    """N + 2 breaks whose differences have the sources' uneven part; None where there is none."""
    sign: int = 1
    """-1 where the differences of the breaks have the opposite sign to the sources."""

    @cached_property
    def reversed(self) -> "Sources":
        return Sources(self.taps[::-1], None if self.breaks is None else self.breaks[::-1], -self.sign)

    @cached_property
    def shared(self) -> RealArray:
        """`electrode_lags` of the breaks with themselves."""
        assert self.breaks is not None
        return electrode_lags(self.breaks, self.breaks)

    @cached_property
    def alternate(self) -> bool:
        """Whether they are those of plain single fingers: +1 and -1 in turn, and none at the two edges."""
        inner = self.taps[1:-1]
        plain = self.breaks is None and not self.taps[0] and not self.taps[-1] and abs(inner[0]) == 1
        return bool(plain and np.array_equal(inner[1:], -inner[:-1]))

    def sum(self, angle: ComplexArray) -> ComplexArray:
        """Return the sum of tap n times exp(-j n angle)."""
        if not self.alternate:
            return array_factor(self.taps, angle)
        step, series, _ = _geometric(len(self.taps) - 2, angle)
        return np.asarray(step * series * -self.taps[1])

    def pair_sums(self, angle: ComplexArray, passage: ComplexArray, profile: Profile) -> list[ComplexArray]:
        """Return the sums over pairs of z^|m - n|, z^(m + n), z^(2N - m - n) and z^(N - |m - n|); `passage` is z^N."""
        if self.breaks is not None or Profile.EVEN not in profile:
            by_distance, by_sum = self.by_distance(profile), self.by_sum(profile)
            return [array_factor(each, angle) for each in (by_distance, by_sum, by_sum[::-1], by_distance[::-1])]
        if self.alternate:
            step, series, direct = _geometric(count := len(self.taps) - 2, angle)
            forward: ComplexArray = step * series
            backward = forward if count % 2 else -forward
        else:
            direct = array_factor(self.by_distance(profile), angle)
            forward, backward = self.sum(angle), self.reversed.sum(angle)
        return [direct, forward**2, backward**2, 2 * forward * backward - passage * direct]

    def by_distance(self, profile: Profile) -> RealArray:
        """Return the shared length of all pairs (m, n), gathered by |m - n|."""
        lags = convolve(self.taps[::-1], self.taps) if Profile.EVEN in profile else np.zeros(2 * len(self.taps) - 1)
        if self.breaks is not None and Profile.UNEVEN in profile:
            lags += self._uneven_by_distance
        lags = lags[len(self.taps) - 1 :]
        lags[1:] *= 2
        return lags

    def by_sum(self, profile: Profile) -> RealArray:
        """Return the shared length of all pairs (m, n), gathered by m + n."""
        lags = convolve(self.taps, self.taps) if Profile.EVEN in profile else np.zeros(2 * len(self.taps) - 1)
        if self.breaks is not None and Profile.UNEVEN in profile:
            lags += self._uneven_by_sum
        return lags

    @cached_property
    def _uneven_by_distance(self) -> RealArray:
        assert self.breaks is not None
        steps = np.diff(self.breaks)
        return gap_lags(self.breaks, self.breaks, self.shared) - convolve(steps[::-1], steps)

    @cached_property
    def _uneven_by_sum(self) -> RealArray:
        assert self.breaks is not None
        steps, backward = np.diff(self.breaks), self.breaks[::-1]
        return -gap_lags(backward, self.breaks, electrode_lags(backward, self.breaks)) - convolve(steps, steps)


def _geometric(count: int, angle: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """With w = -exp(-j angle), return w and the sums of w^m and of w^|m - n|, for m and n below `count`."""
    step = -np.exp(-1j * angle)
    near = np.abs(1 - step) * count < _NEAR_SYNCHRONISM
    inverse = 1 / np.where(near, 1, 1 - step)
    series = (1 - (-1) ** count * np.exp(-1j * count * angle)) * inverse
    pairs = count + 2 * step * (count - series) * inverse
    if near.any():
        signs = (-1.0) ** np.arange(count)
        series[near] = array_factor(signs, angle[near])
        pairs[near] = 2 * array_factor(signs * np.arange(count, 0, -1), angle[near]) - count
    return step, series, pairs


def uneven_sum(first: Sources, second: Sources, first_angle: ComplexArray, second_angle: ComplexArray) -> ComplexArray:
    """Return the uneven part of the sum of shared length times exp(-j (m first_angle + n second_angle))."""
    if first.breaks is None or second.breaks is None:
        return np.zeros_like(first_angle)
    whole = -facing_sum(first.breaks[::-1], second.breaks, first_angle, second_angle)
    even = array_factor(np.diff(first.breaks), first_angle) * array_factor(np.diff(second.breaks), second_angle)
    return np.asarray(first.sign * second.sign * (whole - even))


def sources_of(transducer: Transducer, surface: Surface, aperture: float) -> Sources:
    """Only the gaps between electrodes radiate, but a crossed-field section also does at the two outer edges."""
    return _between(effective_breaks(transducer, surface, aperture).tobytes(), transducer.apodized, surface.mason)


@lru_cache(maxsize=16)
def _between(packed_breaks: bytes, apodized: bool, mason: bool) -> Sources:
    """The same breaks give the same object, with the sums that it has found: most changes to a die leave them be."""
    breaks = np.frombuffer(packed_breaks)
    padded = np.pad(breaks, 1, mode="edge")
    taps = np.diff(np.pad(breaks, 1, constant_values=0.5) if mason else padded)
    if not apodized:
        return Sources(taps, None)
    return Sources(taps, np.pad(breaks, 1) if mason else padded)


def effective_breaks(transducer: Transducer, surface: Surface, aperture: float) -> RealArray:
    """Return the breaks that stand for fingers with a gap at their ends.

    In the gap the potential is partly that of the two neighbours: by the share gap / (gap + pitch).
    That shortens a finger that stands out from both, by a fixed length, which matters to the smallest taps.
    """
    breaks, gap = transducer.break_array, surface.die.end_gap(transducer)
    if not transducer.apodized or gap == 0 or Effect.FINGER_GAP not in surface.effects:
        return breaks
    half = gap / aperture / 2
    pulls = np.pad(np.clip(np.diff(breaks), -half, half), 1)
    return np.asarray(breaks + gap / (gap + transducer.pitch) * np.diff(pulls) / 2)


def capacitance(transducer: Transducer, sources: Sources, surface: Surface, aperture: float) -> float:
    """Return the static capacitance in F."""
    breaks = effective_breaks(transducer, surface, aperture)
    if sources.breaks is None:
        shared = electrode_lags(breaks, breaks)[len(breaks) :]
    else:
        # Take the two electrodes of padding out of the sums that the sources need anyway.
        left, right = np.minimum(sources.breaks[0], breaks), np.minimum(sources.breaks[-1], breaks[::-1])
        shared = sources.shared[len(breaks) + 2 : -2] - left[:-1] - right[:-1]
    return surface.permittivity(transducer) * aperture * static_capacitance(breaks, shared, transducer.metallization)


def amplitude(
    transducer: Transducer, surface: Surface, aperture: float, frequencies: RealArray, pitch: RealArray | float
) -> RealArray:
    """Return the strength of one full source: a pair of them adds the product of theirs to the admittance."""
    if not surface.mason:
        return gap_strength(transducer, surface, aperture, frequencies, pitch)
    velocity, measured, share = surface.velocity, surface.transduction(transducer), transducer.metallization
    coupling = (
        surface.coupling(transducer) if measured is None else measured**2 / (8 * velocity * harmonic_ratio(0.5, share))
    )
    # Ga(f0) = 8 K^2 f0 Cs N^2 fixes the transformer ratio, which does not change with frequency. For single fingers
    # that is 11 % under the quasi-static value.
    period = transducer.period
    per_period = harmonic_ratio(1 / period, share) / np.sin(np.pi / period)
    return np.asarray(np.sqrt(4 * velocity / (period * pitch) * per_period * coupling * aperture))


def gap_strength(
    array: Array, surface: Surface, aperture: float, frequencies: RealArray, pitch: RealArray | float
) -> RealArray:
    """Return the quasi-static source of a step of 1 V between two electrodes that are `pitch` apart."""
    factor = element_factor(surface.wavenumber(frequencies) * pitch / (2 * np.pi), array.metallization)
    return np.asarray(np.sqrt(frequencies * (2 * np.pi * surface.coupling(array) * aperture)) * factor)
