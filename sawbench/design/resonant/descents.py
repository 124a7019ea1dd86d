"""The two tasks of the workers: a rough descent from one start, and the finish of a promising one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sawbench.design.assessment.verification import Verified, mask_extent, verify, within_layout
from sawbench.design.assessment.wiring import mask_options, with_strays
from sawbench.design.resonant.goal import Goal, frequencies_for
from sawbench.design.resonant.job import Job
from sawbench.design.resonant.schematic import Schematic, rounded
from sawbench.design.resonant.stages import Component, Coupled, Stage, Variable
from sawbench.design.search.descent import AIM, Point, least_squares, minimax
from sawbench.design.spec import Spec
from sawbench.design.standard_values import nearest_standard
from sawbench.geometry import Die
from sawbench.layout import die_size
from sawbench.models.model import Model

_SAFE, _AMPLE = -0.1, -0.7
"""Worst misses: one that survives rounding and the verdict's own model, and one that leaves room for the spread."""
_SPREAD_STEP, _SPREAD_TRIALS = 0.2, 4
_ROUGH, _FINE, _DENSE = (0.7, 1.2), 2.0, 6.0
"""Fineness of the grids: of a start and its sequel, of a minimax, and of the search for crests between its points."""
_DENSE_GROWTH = 0.003
_WITHIN_REACH = 0.35
"""The mask of a design that misses by more is not drawn again."""
_GRACE = 3.0
"""Seconds past the deadline in which a design may still mend what rounding its counts has cost."""
_FOR_THE_OUTLINE = 0.25
"""The outline is to keep `max_length` too, if what lies around the electrodes takes at most this share of it."""
_USUAL_LOSS = 6.0
"""dB. A start aims below this where no limit bounds the loss, since rejection alone is cheapest with none passing."""


@dataclass(frozen=True, eq=False)
class Rough:
    design: Schematic
    excess: tuple[float, ...]
    """What least squares left, in each filter."""
    worst: float
    """Without the spread."""


@dataclass(frozen=True, eq=False)
class Finished:
    design: Schematic
    worst: float
    """Of the misses that the verdict counts."""
    share: float = 0.0
    """Of the spread of manufacture, that it stands."""
    verified: Verified | None = None

    @property
    def passed(self) -> bool:
        return self.verified is not None and self.verified.verdict.passed

    @property
    def shortfall(self) -> float:
        """By the verdict, which also finds the spikes that were too narrow for the search."""
        return sum(check.shortfall for check in self.verified.verdict.failures) if self.verified else math.inf


def rough(job: Job, start: tuple[Schematic, int, bool]) -> Rough:
    """Descend by least squares for so many steps. The flag says to draw the mask first, for its strays."""
    design, steps, drawn = start
    design = with_mask(job, design) if drawn else design
    specs = [
        spec
        if any(band.max_loss or band.max_attenuation for band in spec.passbands)
        else replace(spec, passbands=(replace(spec.passbands[0], max_loss=_USUAL_LOSS), *spec.passbands[1:]))
        for spec in job.specs
    ]
    goal = Goal(replace(job, specs=tuple(specs)), design, frequencies_for(job, job.aim, _ROUGH[drawn]), job.aim)
    with np.errstate(all="ignore"):
        point = least_squares(goal.problem, design.box[0], steps)
        excess = [float(np.sum(np.maximum(each - AIM, 0) ** 2)) for each in goal.by_filter(point.x)]
        worst = Point(point.x, Goal(job, design, goal.frequencies).problem.misses(point.x)).worst
    return Rough(design.at(point.x), tuple(np.nan_to_num(excess, nan=math.inf)), worst)


def refined(job: Job, design: Schematic, share: float, steps: int, enough: float = AIM) -> tuple[Schematic, float]:
    """Minimise the worst miss. Between the runs, crests that hid between the samples join them."""
    frequencies, x = frequencies_for(job, share, _FINE), design.box[0]
    dense = Goal(job, design, frequencies_for(job, share, _DENSE, _DENSE_GROWTH), share)
    worst, crests = dense.crests(x, 1.0)
    best = worst, x
    for count in (steps, steps // 2, steps // 3):
        if best[0] <= enough or job.late:
            break
        frequencies = np.union1d(frequencies, crests)
        point = minimax(Goal(job, design, frequencies, share).problem, x, count, enough - 0.05)
        x, (worst, crests) = point.x, dense.crests(point.x, 1.0)
        best = min(best, (worst, x), key=lambda each: each[0])
        if worst - point.worst < 0.03 or point.worst > 3 * _WITHIN_REACH:
            break
    return design.at(best[1]), best[0]


def finish(job: Job, start: tuple[Schematic, bool]) -> Finished:
    """Take a rough design to a verified die. The flag says to do so even if it is far from its limits."""
    (design, regardless), last = start, job.deadline + _GRACE
    with np.errstate(all="ignore"):
        design, worst = refined(job, design, 0.0, 30, _AMPLE)
        if worst < _WITHIN_REACH and not job.late and (drawn := with_mask(job, design)) != design:
            design, worst = refined(job, drawn, 0.0, 20, _AMPLE)
        if worst > 0 and not regardless:
            return Finished(design, worst)
        design, share = _robust(job, design, worst)
        if (tidy := snapped(design, 0)) != design and not job.late:
            design, _ = refined(job, with_mask(job, tidy), share, 15)
        design, worst = refined(job, with_mask(job, snapped(design, 1)), share, 15)
        if worst > _SAFE / 2 and share:
            design, _ = refined(job, design, 0.75 * share, 15)
        job, sized = replace(job, deadline=last), job.specs[0].layout.max_length or job.specs[0].layout.max_width
        for _ in range(3):
            design, worst = refined(job, drawn := with_mask(job, snapped(design, 2)), 0.0, 15, _SAFE)
            if np.allclose(design.box[0], drawn.box[0], rtol=0, atol=1e-9) or not (design.strays or sized):
                break
        share = _share_stood(job, design) if worst < 0 else 0.0
    return Finished(design, worst, share, judged(job.specs, die_of(job, snapped(design, 2)), job.model))


def judged(specs: Sequence[Spec], die: Die, model: Model) -> Verified:
    return within_layout(specs[0], verify(specs[0], die, model, *specs[1:]))


def _robust(job: Job, design: Schematic, worst: float) -> tuple[Schematic, float]:
    """Return the design for about the largest share of the spread that it can stand, and that share.

    The share goes up in steps that move the band edges by a few widths of a notch, and then by bisection.
    """
    low, high = 0.0, math.inf
    step = min(max(_SPREAD_STEP * job.figures[0].pitch_unit / max(job.edge_shift, 1e-9), 0.25), 1.0)
    for _ in range(_SPREAD_TRIALS * (worst < _SAFE)):
        share = min(max(low + step, job.aim), 1.0, (low + high) / 2)
        trial, found = refined(job, design, share, 25, AIM if share == 1 else 2 * _SAFE)
        if found < (_SAFE if share < 1 else 0.0):
            design, low = trial, share
        else:
            high = share
        if low == 1 or high - low < 0.15 or job.late:
            break
    return design, low


def _share_stood(job: Job, design: Schematic) -> float:
    def stands(share: float) -> bool:
        return Goal(job, design, frequencies_for(job, share, _DENSE), share).crests(design.box[0], 0.0)[0] < 0

    low, high = (1.0 if stands(1.0) else 0.0), 1.0
    while high - low > 0.04:
        middle = (low + high) / 2
        low, high = (middle, high) if stands(middle) else (low, middle)
    return low


def snapped(design: Schematic, stage: int) -> Schematic:
    """Hold the parts and the short counts at values that can be had; next, all counts; last, round the lengths."""

    def snap(owner: Stage, place: int, each: Variable) -> Variable:
        if each.lower == each.upper:
            return each
        if isinstance(owner, Component):
            return each.held(nearest_standard(owner.kind, each.value))
        if each.whole:
            return rounded(each) if stage or not (isinstance(owner, Coupled) and place in (6, 9)) else each
        digits = 4 if place == len(owner.variables) - 1 else 7
        return each._replace(value=float(f"{each.value:.{digits}g}")) if stage == 2 else each

    return design.changed(snap)


def die_of(job: Job, design: Schematic) -> Die:
    return design.die(job.process, job.fingers.metallization)


def with_mask(job: Job, design: Schematic) -> Schematic:
    """Draw the mask, and return the design with its strays, and with less room if it is too large."""
    spec, die = job.specs[0], die_of(job, design)
    length, width = mask_extent(spec.layout, die)
    if (excess := width - (spec.layout.max_width or math.inf)) > 0:
        apertures = sum(each.aperture for each in die.tracks)
        design = replace(design, room=max(apertures - 2 * excess, apertures / 2))
    if most := spec.layout.max_length:
        around = die_size(die, mask_options(spec.layout, die))[0] - length
        most -= around if around < _FOR_THE_OUTLINE * most else 0.0
        design = replace(design, longest=die.length * most / length) if length > most else design
    return replace(design, strays=with_strays(spec, die, job.model).strays)
