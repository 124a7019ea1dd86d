"""From a specification to a die of two unidirectional transducers: weights, then edges, then room for the spread."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sawbench.design.assessment.robustness import with_yield
from sawbench.design.assessment.verification import Verified, terminated, verify
from sawbench.design.result import Draft
from sawbench.design.search.descent import AIM, Point
from sawbench.design.search.starts import Search
from sawbench.design.spec import Spec
from sawbench.design.unidirectional.goals import aimed_at
from sawbench.design.unidirectional.pair import Pair
from sawbench.design.unidirectional.plan import Plan, estimated_loss, plan_for, prospect
from sawbench.design.unidirectional.refinement import Drawing
from sawbench.design.unidirectional.weighting import STARTS, Job, weighted
from sawbench.design.unidirectional.weights import Cell
from sawbench.models.model import Model

_STEPS = 8
"""In one round, between two corrections by the full model."""
_FREE_ROUNDS, _NOMINAL_ROUNDS = 4, 12
_SAFE = -0.12
"""The worst miss that still leaves room for what the verdict's own sweep and corners find."""
_AMPLE, _HOPELESS = -0.5, 2.0
_STRETCHES = (1.5, 1.0, 0.7, 0.4)
"""Each round that makes room for `[tolerance]` takes on as much of it as gives this worst miss at its start."""
_SPREAD_LEVEL = -0.6
_LOSS_STEP = 1.0
"""dB of loss that are given up at a time, where the specification allows more than the weights reached."""
_FIRST_STARTS = 2
_ALIKE = 1.25
"""Starts whose costs lie within this factor have found about the same weights."""
_ATTEMPTS = 3
_LONGER = 1.3
_INDUCTORS, _ALL_PARTS = slice(1, None, 2), slice(None)


def design_unidirectional(spec: Spec, model: Model, search: Search) -> Draft:
    """Design a "slanted" filter if the specification says so, and otherwise a "spudt" one."""
    structure = "slanted" if spec.structure == "slanted" else "spudt"
    missed: list[tuple[Drawing, Verified]] = []
    met: list[Verified] = []
    for drawings in _attempts(spec, structure, model, search):
        for drawing in drawings:
            search.progress("Checking every corner")
            if (verified := verify(spec, drawing.die, model)).verdict.passed:
                if (verified := with_yield((spec,), verified, model, search.run)).verdict.passed:
                    return Draft(structure, verified)
                met.append(verified)
                break
            missed.append((drawing, verified))
        if len(missed) > 1 and min(drawing.worst() for drawing, _ in missed) > _HOPELESS:
            break
    if met:
        return Draft(structure, max(met, key=lambda each: each.verdict.yield_ or 0.0))
    drawing, verified = min(missed, key=lambda each: each[0].worst())
    return Draft(structure, verified, obstacles=tuple(_obstacles(drawing.pair.plan, structure, verified, model)))


def _attempts(spec: Spec, structure: str, model: Model, search: Search) -> Iterator[Iterator[Drawing]]:
    """Yield the designs from one set of weights after another: longer rows if they may grow, or the next best."""
    ranked, cells = [], 0
    for attempt in range(_ATTEMPTS):
        plan = plan_for(spec, structure, model, _LONGER**attempt)
        if sum(plan.cells) > 1.05 * cells:
            search.progress("Computing the strips' constants")
            first, second = (Cell.on(plan.surface, plan.frequency, mirrored) for mirrored in (False, True))
            job, cells = (
                Job(plan, aimed_at(spec, estimated_loss(plan)), (first, second), search.deadline),
                sum(plan.cells),
            )
            ranked = _weights(job, search)
        pair, point = ranked.pop(0)
        loss = -20 * math.log10(np.abs(pair.scattering(point.x, pair.terminal_admittance(point.x))[:, 1, 0]).max())
        yield _finished(*_drawn(Drawing.of(pair, point.x, model), loss, search), search)
        if search.late or not ranked:
            return


def _weights(job: Job, search: Search) -> list[tuple[Pair, Point]]:
    """Return the continuous weights from each start, the best first. Easy limits take only the first few.

    So does a slanted track on which those agree: with no cavities, it has few valleys.
    """
    found: list[tuple[Pair, Point]] = []
    for starts in (STARTS[:_FIRST_STARTS], STARTS[_FIRST_STARTS:]):
        label = (
            f"Weighting {sum(job.plan.cells)} sources and reflectors, from {len(starts)}{' more' * bool(found)} starts"
        )
        found += search.each(label, weighted, job, starts)
        costs = [point.excess() for _, point in found]
        agree = job.plan.slanted and max(costs) < _ALIKE * min(costs)
        if search.late or agree or min(point.worst for _, point in found) < 0:
            break
    return sorted(found, key=lambda each: each[1].excess())


def _drawn(drawing: Drawing, loss: float, search: Search) -> tuple[Drawing, float]:
    """Return the drawing rid of the errors of whole cells, its matching still free, and the loss that it aims at."""
    spec = drawing.pair.plan.spec
    for number in range(_FREE_ROUNDS):
        if search.late:
            break
        search.progress(f"Moving {sum(row.size for row in drawing.pair.rows):,} edges, round {number + 1}")
        drawing = drawing.improved(aimed_at(spec, loss), 0.0, AIM, _STEPS, search.deadline)
        if search.late or drawing.worst() < _AMPLE:
            break
        loss += _LOSS_STEP
    return drawing, loss


def _finished(drawing: Drawing, loss: float, search: Search) -> Iterator[Drawing]:
    """Yield drawings with standard parts: one with room for `[tolerance]` if there is any, and then one without."""
    if not search.late and drawing.worst() < _SAFE and (robust := _with_spread(drawing, loss + _LOSS_STEP, search)):
        yield robust
    yield _nominal(drawing, loss, search)


def _with_spread(drawing: Drawing, loss: float, search: Search) -> Drawing | None:
    """Return the drawing that meets the limits within the greatest share of `[tolerance]`."""
    goal, best, most = aimed_at(drawing.pair.plan.spec, loss), None, 0.0
    for number, stretch in enumerate(_STRETCHES):
        share = drawing.room(stretch)
        search.progress(f"Making room for {share:.0%} of the tolerances, round {number + 1}")
        drawing = drawing.rounded(_ALL_PARTS if number else _INDUCTORS)
        drawing = drawing.improved(goal, share, _SPREAD_LEVEL, _STEPS, search.deadline)
        if drawing.standard and drawing.worst() < _SAFE and (room := drawing.room()) >= most:
            best, most = drawing, room
        if search.late or most == 1:
            break
    return best


def _nominal(drawing: Drawing, loss: float, search: Search) -> Drawing:
    """Return the drawing with standard parts whose worst miss is least, or safe."""
    spec, level, worsts, best = drawing.pair.plan.spec, AIM, [], None
    for number in range(_NOMINAL_ROUNDS):
        if search.late:
            break
        search.progress(f"Fitting the edges to standard parts, round {number + 1}")
        goal = aimed_at(spec, loss + _LOSS_STEP * number)
        # A level that rises towards the least worst miss leaves ever fewer misses that count.
        excess = np.maximum(drawing.misses(goal) - level, 0)
        level = min(level + 0.5 * float(excess @ excess / max(excess.sum(), 1e-9)), max(drawing.worst() - 0.5, AIM))
        drawing = drawing.rounded(_ALL_PARTS if number else _INDUCTORS)
        drawing = drawing.improved(goal, 0.0, level, _STEPS, search.deadline)
        if drawing.standard:
            drawing = drawing.retuned() if drawing.worst() > _SAFE else drawing
            worsts.append(drawing.worst())
            best = drawing if worsts[-1] == min(worsts) else best
            stalled = len(worsts) > 2 and min(worsts[-2:]) > min(worsts[:-2]) - 0.05 * max(worsts[-1], 1.0)
            if stalled or worsts[-1] < 2 * _SAFE:
                break
    return best or drawing.rounded(_ALL_PARTS).retuned()


def _feedthrough_matters(verified: Verified, model: Model) -> bool:
    """Whether, with no wave between the rows, half the signal would be left where a stopband is missed worst."""
    network, (acoustic,) = verified.network, verified.acoustic
    leak = terminated(model, verified.device, network.frequency, (acoustic * np.eye(2),))
    failures = (check for check in verified.verdict.failures if check.quantity in ("rejection", "attenuation"))
    worst = [np.abs(network.f - check.frequency).argmin() for check in failures if check.frequency]
    return any(abs(leak.s[at, 1, 0]) > abs(network.s[at, 1, 0]) / 2 for at in worst)


def _obstacles(plan: Plan, structure: str, verified: Verified, model: Model) -> Iterator[str]:
    spec = plan.spec
    if not (outlook := prospect(spec, structure)).plausible:
        yield f"A {structure} filter does not suit these limits: {outlook.reason}."
    if spec.layout.max_length is not None:
        free = plan_for(replace(spec, layout=replace(spec.layout, max_length=None)), structure, Model.select(), _LONGER)
        if sum(free.cells) > 1.1 * sum(plan.cells):
            yield f"The track is as long as layout.max_length allows; these bands could use {free.length * 1e3:.2g} mm."
    if _feedthrough_matters(verified, model):
        yield "Feedthrough bounds the rejection. It depends on layout.spacing and [parasitics]."
