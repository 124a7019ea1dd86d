"""The waves between two solved rows in the quick model, channel by channel. A straight track is one channel.

A channel of scale s has the unscaled row's admittance at f s, over s. With the rows solved on an even grid of log f,
one cascade serves every channel.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.design.unidirectional.diffraction import Screens, mixing, near_field_phase
from sawbench.design.unidirectional.plan import Plan
from sawbench.design.unidirectional.waves import SINGLE
from sawbench.geometry import Shield
from sawbench.models.diffraction.screens import Crossing, Passage, arrivals
from sawbench.models.effects import Effect

TRACK_VARIABLES = 5
"""The aperture, the space and its tilt, and the scale at each edge of the aperture."""
APERTURE_UNIT, SCALE_UNIT = 0.03, 0.003
"""Of their logarithms."""
SPACE_UNIT, TILT_UNIT = 0.03, 0.2
"""In wavelengths."""

_TRIPS = 4
"""Between slanted rows. The full model corrects for later echoes."""
_BLOCK = 48
_IN_THE_BAND, _DETOUR_DEGREE = 0.5, 2
_CHANNEL_PHASE = 0.8
"""Radians along the longer row, from one channel to the next."""


class Dimensions(NamedTuple):
    aperture: float
    spaces: tuple[float, float]
    scales: tuple[float, float]
    """Both at the fine edge of the aperture and then at the coarse one."""

    @classmethod
    def of(cls, plan: Plan, x: RealArray) -> "Dimensions":
        aperture, space, tilt, low, high = x.tolist()
        scales = plan.scales[0] * math.exp(SCALE_UNIT * low), plan.scales[1] * math.exp(SCALE_UNIT * high)
        coarse = plan.space + SPACE_UNIT * plan.wavelength * space
        # The space makes up for the rows, so that their centres stay a fixed distance apart.
        fine = coarse + plan.rows_length / 2 * (scales[1] - scales[0]) + TILT_UNIT * plan.wavelength * tilt
        return cls(plan.aperture * math.exp(APERTURE_UNIT * aperture), (fine, coarse), scales)


class Admittance(NamedTuple):
    """The two parts of the track's, each shaped (frequency, row, row)."""

    acoustic: ComplexArray
    static: ComplexArray


class _Screened(NamedTuple):
    """At the frequencies `at`, waves go `near` to an upright line, diffract, and go `far` from there."""

    at: slice
    near: ComplexArray
    between: Passage
    far: ComplexArray


class _Gap(NamedTuple):
    """All that the track's variables decide. Arrays are shaped (frequency, channel)."""

    aperture: float
    weights: RealArray
    passage: ComplexArray
    screened: _Screened | None

    def overlap(self, first: ComplexArray, second: ComplexArray) -> ComplexArray:
        """Return the weighted products of waves that leave the second row with those carried over from the first."""
        carried = first * self.passage
        if self.screened:
            at, near, between, far = self.screened
            carried[:, at] = between((first[:, at] * near).swapaxes(1, 2), 1).swapaxes(1, 2) * far
        return np.asarray((second * self.weights).transpose(1, 0, 2) @ carried.transpose(1, 2, 0))


@dataclass(frozen=True, eq=False)
class Field:
    """The solution for one set of variables. The last axes are (frequency, channel)."""

    gap: _Gap
    responses: ComplexArray
    """Of each row, as in `Solved`."""
    arriving: ComplexArray
    """The wave that arrives at each row, per volt on each."""
    admittance: Admittance

    def moved(self, gap: _Gap) -> Admittance:
        """Return the admittance with a gap that differs little: by reciprocity, to first order, with no new echoes."""
        change, across = gap.weights - self.gap.weights, gap.overlap(*self._leaving) - self._overlap
        acoustic = np.einsum("ijfc,fc->fij", self._per_weight, change) + across + across.swapaxes(1, 2)
        return Admittance(self.admittance.acoustic + acoustic, _static(self.responses, gap.weights))

    @cached_property
    def _leaving(self) -> ComplexArray:
        leaving = self.responses[:, 2, None] * self.arriving
        leaving[[0, 1], [0, 1]] += self.responses[:, 1]
        return np.asarray(leaving)

    @cached_property
    def _overlap(self) -> ComplexArray:
        return self.gap.overlap(*self._leaving)

    @cached_property
    def _per_weight(self) -> ComplexArray:
        """What a channel's weight adds beside its part in `overlap`."""
        found = -np.einsum("rifc,rjfc->ijfc", self.responses[:, 2, None] * self.arriving, self.arriving)
        found[[0, 1], [0, 1]] += self.responses[:, 0]
        return np.asarray(found)


@dataclass(frozen=True, eq=False)
class Channels:
    plan: Plan
    lengths: tuple[float, float]
    """Of the rows."""
    frequencies: RealArray
    aperture: float | None
    """Near which diffraction is followed. Without it that is the plan's, and slanted rows have `near_field_phase`."""
    detour: tuple[float, ...] = (0.0,)
    """What a slanted channel's path gains, in m, as a polynomial in its scale less one: see `detour_to`."""

    @property
    def nodes(self) -> RealArray:
        """The frequencies at which the rows are solved."""
        return self._nodes[0]

    @cached_property
    def mixing(self) -> tuple[ComplexArray, ComplexArray] | None:
        """Of a straight track that diffracts."""
        plan = self.plan
        if plan.slanted or Effect.DIFFRACTION not in plan.surface.effects:
            return None
        return mixing(plan, self.aperture or plan.aperture, self.frequencies)

    def field(self, responses: ComplexArray, track: RealArray) -> Field:
        """`responses` are those of the two rows at the `nodes`."""
        gap, responses = self._gap(track), responses.take(self._nodes[1], axis=-1)
        (own, sent, back, _), (other_own, other_sent, other_back, _) = responses
        once = gap.passage / (1 - back * other_back * gap.passage**2)
        onward, returning = once * sent, once * other_sent
        arriving = np.array([[onward * other_back * gap.passage, returning], [onward, returning * back * gap.passage]])
        if gap.screened:
            at, near, between, far = gap.screened
            sides = sent[at] * near, other_sent[at] * far, back[at] * near**2, other_back[at] * far**2
            one, other, behind, ahead = (np.ascontiguousarray(each.T, dtype=SINGLE) for each in sides)
            found = arrivals(Crossing(one[None], other[None], behind, ahead, np.empty(0)), between, between, _TRIPS)
            arriving[:, :, at] = np.array(found)[:, :, 0].swapaxes(2, 3) * np.array([near, far])[:, None]
        each = own + sent * arriving[0, 0], other_sent * arriving[1, 0], other_own + other_sent * arriving[1, 1]
        entries = np.einsum("efc,fc->ef", each, gap.weights)
        if self.mixing is not None:
            entries += [self.mixing[number % 2] @ entry / gap.aperture for number, entry in enumerate(entries)]
        acoustic = entries[[[0, 1], [1, 2]]].transpose(2, 0, 1)
        return Field(gap, responses, arriving, Admittance(acoustic, _static(responses, gap.weights)))

    def nearby(self, field: Field, track: RealArray) -> Admittance:
        """Return the admittance of the same rows, a small step away in the track's variables."""
        if self.plan.slanted:
            return field.moved(self._gap(track))
        return self.field(field.responses[..., 0], track).admittance

    def detour_to(self, found: ComplexArray, wanted: ComplexArray) -> tuple[float, ...]:
        """Return the `detour` that turns the phase of a Y21 which was found without one into that of another.

        The metal of a finer channel is thicker in wavelengths, and slows the wave more. Were that left to an added
        correction, the correction would not turn with the wave as the space changes, and the search would use the beat.
        """
        size = np.abs(found)
        if (strong := size > _IN_THE_BAND * size.max()).sum() <= _DETOUR_DEGREE:
            return (0.0,)
        frequencies = self.frequencies[strong]
        lengths = np.unwrap(np.angle(found[strong] / wanted[strong])) / self.plan.surface.wavenumber(frequencies)
        return tuple(polyfit(self.plan.frequency / frequencies - 1, lengths, _DETOUR_DEGREE).tolist())

    def gathered(self, slopes: ComplexArray, factors: ComplexArray, at: slice) -> ComplexArray:
        """Return the sum over the responses and the channels of a row's slopes, each times its factor."""
        if not self.plan.slanted:
            return np.asarray((slopes[..., at] * factors.astype(SINGLE).transpose(0, 2, 1)).sum(axis=0))
        blocks = []
        # A few neighbouring frequencies reach only a part of the nodes.
        for first in range(0, factors.shape[1], _BLOCK):
            own = self._nodes[1][at][first : first + _BLOCK]
            low, high = own.min(), own.max() + 1
            spread = np.zeros((len(factors), high - low, len(own)), dtype=SINGLE)
            spread[:, own - low, np.arange(len(own))[:, None]] = factors[:, first : first + _BLOCK]
            blocks.append((slopes[..., low:high] @ spread).sum(axis=0))
        return np.hstack(blocks)

    def _gap(self, track: RealArray) -> _Gap:
        plan, scales, screens = self.plan, self._scales, self._screens
        aperture, (fine, coarse), (low, high) = Dimensions.of(plan, track)
        weights, space = np.full(scales.shape, aperture / plan.aperture), np.array(coarse)
        if plan.slanted:
            ends = np.clip(np.log([low, high])[:, None, None] / self._step - self._steps, -1, 1)
            weights *= np.diff(ends - ends * np.abs(ends) / 2, axis=0)[0] * (self._step / (high - low))
            space = fine + (coarse - fine) * (scales - low) / (high - low) + polyval(scales - 1, self.detour)
        phase = plan.surface.free(self.frequencies[:, None]) * space
        if plan.slanted and Effect.DIFFRACTION in plan.surface.effects and not screens:
            phase = phase + near_field_phase(plan) / aperture
        if plan.shield:
            phase = phase + plan.surface.shield(Shield(plan.shield), self.frequencies[:, None]).angle * scales
        passage = -np.exp(-1j * phase)  # mirroring the second row turns its sources over
        if not screens:
            return _Gap(aperture, weights, passage, None)
        at, growth = screens.at, (high - low) * np.array([self.lengths[0], plan.shield, self.lengths[1]])
        moves = np.cumsum([0, *growth]) + np.array([0, 0, 1, 1]) * (coarse - fine)
        lean = (moves[1] - (moves.max() + moves.min()) / 2) / (high - low)
        # A weight is a channel's share of the aperture over its scale, but waves pass by the share itself.
        turn, root = np.exp(1j * (screens.wavenumbers[:, None] * lean * scales[at])), np.sqrt(scales[at])
        between = screens.passage(aperture, (low, high), weights[at].T * (plan.aperture / aperture))
        return _Gap(aperture, weights, passage, _Screened(at, turn * root, between, passage[at] * turn.conj() * root))

    @property
    def _step(self) -> float:
        """From one channel to the next, in the logarithm of the scale."""
        return _CHANNEL_PHASE / (2 * np.pi * max(self.plan.cells))

    @cached_property
    def _nodes(self) -> tuple[RealArray, IntArray]:
        """The `nodes`, and which of them each (frequency, channel) has."""
        plan = self.plan
        if not plan.slanted:
            return self.frequencies, np.arange(len(self.frequencies))[:, None]
        low, high = plan.scale_limits
        first = np.floor(np.log(self.frequencies * low / plan.frequency) / self._step).astype(int)
        numbers = first[:, None] + np.arange(math.ceil(math.log(high / low) / self._step) + 2)
        used, which = np.unique(numbers, return_inverse=True)
        return plan.frequency * np.exp(self._step * used), which.reshape(numbers.shape)

    @cached_property
    def _scales(self) -> RealArray:
        return np.asarray(self.nodes[self._nodes[1]] / self.frequencies[:, None])

    @cached_property
    def _steps(self) -> RealArray:
        """`_scales` as counts of `_step`."""
        return np.asarray(np.log(self._scales) / self._step)

    @cached_property
    def _screens(self) -> Screens | None:
        plan = self.plan
        if not (plan.slanted and self.aperture and Effect.DIFFRACTION in plan.surface.effects):
            return None
        scales = plan.scale_limits[0] * np.exp(self._step * (np.arange(self._scales.shape[1]) - 0.5))
        screens = Screens.of(plan, self.aperture, self.frequencies, scales)
        return screens if len(screens.wavenumbers) else None


def _static(responses: ComplexArray, weights: RealArray) -> ComplexArray:
    return np.asarray(np.einsum("rfc,fc->fr", responses[:, 3], weights)[..., None] * np.eye(2))
