"""The second stage: every edge moves, in rounds that each start by correcting the quick model to the full one."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product, takewhile

import numpy as np

from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.design.assessment.wiring import with_strays
from sawbench.design.drift import widened_for_drift
from sawbench.design.search.descent import AIM, Spacing, least_squares
from sawbench.design.spec import Spec
from sawbench.design.unidirectional.aim import Aim, passing, shared_bounds
from sawbench.design.unidirectional.channels import TRACK_VARIABLES, Dimensions
from sawbench.design.unidirectional.edges import EDGE_UNIT, DrawnRow
from sawbench.design.unidirectional.goals import TRANSITIONS, samples
from sawbench.design.unidirectional.layout import die_of
from sawbench.design.unidirectional.pair import Pair
from sawbench.design.unidirectional.plan import NARROWEST, WIDEST
from sawbench.design.unidirectional.spread import SHARES, Spread
from sawbench.design.unidirectional.weights import WeightedRow
from sawbench.geometry import Die
from sawbench.models.branches import Branches
from sawbench.models.model import Model

_DENSITY, _DENSER = 3.5, 3
"""Samples to one over the track's delay; the full model is judged on so many times as many."""
_MOST_JUDGED = 6000
_BARRIER = 2e-3
_SCALE_ROOM = 1.0
_GRID = 2e-9
"""What the mask's grid can take from a line."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """Drawn rows at one point of the search, and the full model's view of them."""

    pair: Pair
    """On the frequencies at which it is judged."""
    x: RealArray
    bounds: RealArray
    model: Model
    damping: float = math.nan
    spread: Spread = field(default_factory=Spread)

    @classmethod
    def of(cls, pair: Pair, x: RealArray, model: Model) -> "Drawing":
        """Draw continuous weights."""
        plan, (*weights, track, first, second) = pair.plan, pair.split(x)
        (one, left), (other, right) = (
            row.drawn(own, plan.surface, mirrored)
            for row, own, mirrored in zip(pair.rows, weights, (False, True), strict=True)
            if isinstance(row, WeightedRow)
        )
        shared = shared_bounds(pair)
        near = np.add.outer([-_SCALE_ROOM, _SCALE_ROOM], track[3:])
        shared[:, 3:TRACK_VARIABLES] = np.clip(near, *shared[:, 3:TRACK_VARIABLES])
        ends = [np.outer([0.1, row.length / row.unit - 0.1], np.ones(row.size)) for row in (one, other)]
        frequencies = samples(plan.spec, plan.transit, _DENSER * _DENSITY, _MOST_JUDGED)
        drawn = replace(pair, rows=(one, other), frequencies=frequencies)
        x = np.concatenate([left, right, track, first, second])
        return cls(drawn, x, np.hstack([*ends, shared]), model)._toleranced()

    @cached_property
    def die(self) -> Die:
        return with_strays(self.pair.plan.spec, die_of(self.pair, self.x), self.model)

    @cached_property
    def admittance(self) -> ComplexArray:
        return self.model.admittance(self.die, self.pair.frequencies)

    def misses(self, spec: Spec) -> RealArray:
        aim = Aim(self.pair, spec)
        return aim.goals(aim.signals(self.x, self.admittance))

    def worst(self, share: float = 0.0) -> float:
        """Return the worst miss of the specification's own limits, within that share of `spread`."""
        aim = Aim(self.pair, spec := self.spread.widened(self.pair.plan.spec, share))
        terms = aim.goals.terms(aim.signals(self.x, self.admittance))
        worst = max((float(term.misses.max()) for term in terms if term.key != TRANSITIONS), default=-math.inf)
        if variants := self.spread.variants(share):
            varied = Aim(self._passing, replace(spec, stopbands=(), spurious=()), variants)
            return max(worst, varied.worst_variant(self.x))
        return worst

    def room(self, worst: float = 0.0) -> float:
        """Return the greatest of `SHARES` within which no miss is above `worst`, or zero."""
        return max(takewhile(lambda share: self.worst(share) < worst, SHARES), default=0.0)

    def _toleranced(self) -> "Drawing":
        """Return the drawing with its `spread`, and with the band edges for each share of it among its frequencies."""
        spec = self.pair.plan.spec
        spread = Spread.of(spec, die_of(self.pair, self.x), self.model)
        bands = (band for share in SHARES for band in widened_for_drift(spread.widened(spec, share)).bands)
        frequencies = np.union1d(self.pair.frequencies, [at for band in bands for at in (band.start, band.stop) if at])
        return replace(self, pair=replace(self.pair, frequencies=frequencies), spread=spread)

    def improved(self, spec: Spec, share: float, level: float, steps: int, deadline: float) -> "Drawing":
        """Return the drawing after least squares on the misses above `level`, within that share of `spread`."""
        pair, judged = self.pair, Aim(self.pair, spec := self.spread.widened(spec, share))
        crests = judged.goals.crests(judged.signals(self.x, self.admittance), level)
        # A crest of the delay lies between its frequency and the next.
        inside = np.flatnonzero(np.isin(pair.frequencies, crests[passing(spec, crests)]))
        beside = pair.frequencies[np.minimum(inside + 1, len(pair.frequencies) - 1)]
        wanted = np.concatenate([samples(spec, pair.plan.transit, _DENSITY), crests, beside])
        quick = self._corrected(np.unique(np.abs(np.subtract.outer(wanted, pair.frequencies)).argmin(axis=1)))
        aim = Aim(quick, spec, self.spread.variants(share))
        problem = (aim.softened(self.x) if level == AIM else aim).problem(self.bounds, deadline, self._spacing)
        point = least_squares(problem, self.x, steps, level, self.damping)
        return self if np.array_equal(point.x, self.x) else replace(self, x=point.x, damping=point.damping)

    def _corrected(self, chosen: IntArray | slice) -> Pair:
        """Return the quick model at some of the frequencies, made to agree there with the full one."""
        pair, track, ohms = self.pair, self.die.tracks[0], np.zeros(2)
        for bar, value in self.model.resistances(self.die, Branches.of(track)).items():
            ohms[bar.transducer] += value * pair.plan.aperture / track.aperture
        quick = replace(pair, frequencies=pair.frequencies[chosen], resistances=ohms, aperture=track.aperture)
        return quick.corrected(self.x, self.admittance[chosen])

    @cached_property
    def _passing(self) -> Pair:
        return self._corrected(passing(self.spread.widened(self.pair.plan.spec, 1.0), self.pair.frequencies))

    def rounded(self, kinds: slice) -> "Drawing":
        """Return the drawing with those parts of each port's matching held at standard values."""
        x, bounds, places = self.x.copy(), self.bounds.copy(), self.pair.matching_places
        for matching, own in zip(self.pair.matching, places, strict=True):
            x[own[kinds]] = bounds[:, own[kinds]] = matching.rounded(x[own])[kinds]
        return self._rematched(x, bounds)

    def retuned(self) -> "Drawing":
        """Return the drawing with the standard parts nearby whose worst miss is least, in the full model.

        Edges can hardly tilt the passband of a slanted track, as they act alike in every channel; the matching can.
        """
        best, worst = self, self.worst()
        ports = zip(self.pair.matching, self.pair.matching_places, strict=True)
        choices = [(own[-2:], matching.neighbours(self.x[own])) for matching, own in ports if matching.size]
        for chosen in product(*(each for _, each in choices)):
            x, bounds = self.x.copy(), self.bounds.copy()
            for (own, _), values in zip(choices, chosen, strict=True):
                x[own] = bounds[:, own] = values
            if (found := (other := self._rematched(x, bounds)).worst()) < worst:
                best, worst = other, found
        return best

    def _rematched(self, x: RealArray, bounds: RealArray) -> "Drawing":
        other = replace(self, x=x, bounds=bounds)
        if "admittance" in vars(self):  # the die's own does not depend on its matching
            vars(other)["admittance"] = self.admittance
        return other

    @property
    def standard(self) -> bool:
        """Whether every matching part is held."""
        return all(np.array_equal(*self.bounds[:, own]) for own in self.pair.matching_places)

    @property
    def _spacing(self) -> Spacing:
        plan, sizes = self.pair.plan, [row.size for row in self.pair.rows]
        finest = Dimensions.of(plan, self.bounds[0, sum(sizes) :][:TRACK_VARIABLES]).scales[0]
        least, most = np.outer([-np.inf, np.inf], np.ones(len(self.x) - 1))
        for row, first in zip(self.pair.rows, (0, sizes[0]), strict=True):
            assert isinstance(row, DrawnRow)
            line = ((plan.spec.layout.min_line_width or 0.0) + _GRID) / (finest * row.unit)
            least[first : first + row.size - 1] = max(line, NARROWEST / EDGE_UNIT)
            most[first : first + row.size : 2] = WIDEST / EDGE_UNIT
        return Spacing(least, most, _BARRIER)
