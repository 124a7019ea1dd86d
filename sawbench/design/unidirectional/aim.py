"""The quick model held against a specification, as a problem for the shared optimiser."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from sawbench.analysis.signals import Signals
from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.design.drift import widened_for_drift
from sawbench.design.search.descent import Problem, Spacing
from sawbench.design.search.misses import SHARP
from sawbench.design.spec import Spec
from sawbench.design.unidirectional.channels import APERTURE_UNIT, SCALE_UNIT, SPACE_UNIT
from sawbench.design.unidirectional.goals import Goals
from sawbench.design.unidirectional.pair import NOMINAL, Pair, Variant, signals_of

_TILT_ROOM = 15.0
_SOFTNESS_PER_MISS, _SOFTEST = 0.25, 0.6
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class Aim:
    pair: Pair
    spec: Spec
    variants: tuple[Variant, ...] = ()
    """In these parts the passbands are judged too, by the user's own limits."""
    softness: float = SHARP

    @cached_property
    def goals(self) -> Goals:
        return Goals(self.spec, self.pair.frequencies, self.softness, self.pair.plan.transit / 2)

    def signals(self, x: RealArray, admittance: ComplexArray, matching: float = 1.0, at: slice = _ALL) -> Signals:
        """Return the traces that are judged, given the admittance at the terminals."""
        s = self.pair.scattering(x, admittance, matching)
        return signals_of(self.pair.frequencies[at], s[at], self._reflections)

    def misses(self, x: RealArray) -> RealArray:
        return np.concatenate([goals(signals) for goals, _, _, signals in self._judged(x)])

    def worst_variant(self, x: RealArray) -> float:
        return max(float(goals(signals).max()) for goals, _, _, signals in list(self._judged(x))[1:])

    def jacobian(self, x: RealArray, free: IntArray) -> RealArray:
        return np.vstack(
            [
                goals.jacobian(signals, self.pair.slopes(x, free, variant, at, self._reflections))
                for goals, variant, at, signals in self._judged(x)
            ]
        )

    def softened(self, x: RealArray) -> "Aim":
        """Return the aim for least squares from `x`.

        A slanted track's passband has many crests that are nearly level. Where two change places the misses have a
        kink, which grows in the cost with the misses. Gauss-Newton steps cannot see it, and would shrink to nothing.
        """
        worst = self.misses(x).max() if self.pair.plan.slanted else 0.0
        return replace(self, softness=float(np.clip(_SOFTNESS_PER_MISS * worst, SHARP, _SOFTEST)))

    def problem(self, bounds: RealArray, deadline: float, spacing: Spacing | None = None) -> Problem:
        jacobian = partial(self.jacobian, free=np.flatnonzero(bounds[0] < bounds[1]))
        return Problem(self.misses, bounds[0], bounds[1], jacobian, deadline, spacing)

    def _judged(self, x: RealArray) -> Iterator[tuple[Goals, Variant, slice, Signals]]:
        for goals, variant, at in self._cases:
            admittance = self.pair.terminal_admittance(x, variant.coupling)
            yield goals, variant, at, self.signals(x, admittance, variant.matching, at)

    @cached_property
    def _cases(self) -> list[tuple[Goals, Variant, slice]]:
        limits = replace(self.spec, passbands=self.pair.plan.spec.passbands, stopbands=(), spurious=())
        at = passing(self.spec, self.pair.frequencies)
        goals = Goals(limits, self.pair.frequencies[at], self.softness)
        return [(self.goals, NOMINAL, _ALL), *((goals, variant, at) for variant in self.variants)]

    @property
    def _reflections(self) -> bool:
        return any(band.return_loss or band.vswr for band in self.spec.passbands)


def passing(spec: Spec, frequencies: RealArray) -> slice:
    """Return which frequencies lie from the first passband to the last, as they drift."""
    span = widened_for_drift(spec).passband_span
    return slice(*np.searchsorted(frequencies, [span.start * (1 - 1e-9), span.stop * (1 + 1e-9)]))


def shared_bounds(pair: Pair) -> RealArray:
    """Return those of the track's variables and of the matching, shaped (2, variable)."""
    plan = pair.plan
    apertures = np.log(np.array(plan.apertures) / plan.aperture) / APERTURE_UNIT
    space = 0.0 if plan.spec.layout.spacing is not None else 0.5 / SPACE_UNIT
    scale = math.log(plan.scale_limits[1] / plan.scales[1]) / SCALE_UNIT
    others = np.outer([-1, 1], [space, _TILT_ROOM * plan.slanted, scale, scale])
    return np.column_stack([apertures, others, *(each.bounds for each in pair.matching)])
