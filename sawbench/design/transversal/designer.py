"""The way through a transversal design: plan, size, predistort, verify, and try again with new margins."""

import math
from contextlib import suppress
from dataclasses import replace

from sawbench.design.assessment.robustness import screened, yield_aim
from sawbench.design.assessment.verification import verify
from sawbench.design.device_model import circuit_gain, exact_response
from sawbench.design.result import Draft, Predistortion
from sawbench.design.search.starts import Search
from sawbench.design.spec import Spec
from sawbench.design.transversal.advice import cautions, obstacles, relaxations
from sawbench.design.transversal.allowances import aimed_at, with_allowances, with_more_room
from sawbench.design.transversal.apodization.apodizer import Apodizer
from sawbench.design.transversal.apodization.engines import engines_for
from sawbench.design.transversal.apodization.predistortion import best_of, predistort
from sawbench.design.transversal.apodization.prototype import prototypes_for
from sawbench.design.transversal.balanced import with_pins
from sawbench.design.transversal.corridor import corridor
from sawbench.design.transversal.error_budget import ErrorBudget
from sawbench.design.transversal.floorplan import Floorplan, floorplan_for
from sawbench.design.transversal.margins import first_budget, revised
from sawbench.design.transversal.shielding import shielded
from sawbench.design.transversal.sizing.aperture import Matched, with_best_matching
from sawbench.design.transversal.sizing.electrode_counts import Sizing
from sawbench.design.transversal.sizing.unapodized import size_unapodized
from sawbench.design.transversal.trial import Trial
from sawbench.errors import InputError
from sawbench.models.effects import Effect
from sawbench.models.model import Model

_TRIALS = 7
_TRIALS_FOR_ROOM = 3
"""So many may miss a limit before the room for the spread is given up."""
_FEW_PARTS, _PROGRESS = 0.1, 0.7
"""Where the yield lacks more than the first, two trials must cut that to the second share, or there is no room."""
_ELECTRODES_TRIED = 40_000
"""No trial starts once the earlier ones add up to this many, which bounds the time."""
_NEAR_MISS = 4.0
"""dB. A nearer miss than this is worth three trials without progress, and any other only one."""


def design_transversal(spec: Spec, model: Model, search: Search) -> Draft:
    """Return the first design that meets the specification with a good yield, or else the nearest.

    Where room for the spread costs a limit, the design starts again for the nominal die alone.
    """
    plan = floorplan_for(corridor(spec), model)
    nominal = first_budget(plan, model)
    roomy, trials = with_allowances(nominal, spec, plan, model), []
    with suppress(InputError):  # what the bands themselves rule out is refused below, in their own figures
        trials = [] if plan.skirts_widened else _trials(spec, roomy, model, search, _TRIALS_FOR_ROOM)
    if all(trial.shortfall for trial in trials) and not (trials and search.late):
        search.progress("Sizing for the nominal die alone")
        trials += _trials(spec, nominal, model, search, _TRIALS)
    best = min(trials, key=lambda trial: (trial.shortfall, trial.parts_short))
    return Draft(
        "transversal",
        best.verified,
        best.plan.weightings,
        _predistortion(best, model) if best.iterates else None,
        obstacles(spec, best, model),
        cautions(spec, best),
        relaxations=relaxations(spec, best),
    )


def _trials(spec: Spec, budget: ErrorBudget, model: Model, search: Search, misses: int) -> list[Trial]:
    """Return trials from this budget on, of which at most `misses` miss a limit."""
    trials: list[Trial] = []
    while True:
        search.progress(f"Sizing again with new margins, attempt {len(trials) + 1}" if trials else "Sizing")
        gap = trials[-1].plan.gap if trials else None
        plan = floorplan_for(corridor(aimed_at(spec, budget), budget.loss), model, budget.transit_share, gap)
        trials.append(last := _trial(spec, plan, budget, model, search))
        if not last.shortfall and (found := screened((spec,), last.verified.device, model, search.run)):
            trials[-1] = last = replace(last, estimate=found[1], aim=yield_aim(spec))
        previous, budget = budget, with_more_room(budget, spec, last) if last.parts_short else revised(budget, last)
        done = not (last.shortfall or last.parts_short)
        if done or search.late or budget == previous or plan.skirts_widened or _exhausted(trials, misses):
            return trials


def _trial(spec: Spec, plan: Floorplan, budget: ErrorBudget, model: Model, search: Search) -> Trial:
    """Design for the plan's own bands under one budget, and judge the result against `spec`."""
    if "apodized" not in plan.weightings:
        sized = size_unapodized(plan, model.without(Effect.DIFFRACTION), budget)
        plan, sized = _wired(plan, sized, model, budget)
        verified = verify(spec, with_pins(spec, sized.fit.device), model)
        return Trial(plan, sized.fit.device, verified, sized.loss, [], 0.0)
    engines, prototypes = engines_for(spec.synthesis), prototypes_for(plan.spec, budget)
    for prototype in prototypes:
        search.progress(prototype.description)
    plan, sized = Sizing(plan, model.linear(), engines, budget, prototypes).best(search.run)
    plan, sized = _wired(plan, sized, model, budget)
    with_echo = replace(budget, taps_see_echo=True)
    apodizer = Apodizer(sized.fit.device, plan.apodized_side, model, plan.spec, with_echo, prototypes)
    iterates = predistort(apodizer, sized.fit, engines.taps, spec.synthesis.passes, search)
    device = best_of(iterates).device
    verified = verify(spec, with_pins(spec, device), model)
    return Trial(plan, device, verified, sized.loss, iterates, apodizer.passband_share)


def _wired(plan: Floorplan, sized: Matched, model: Model, budget: ErrorBudget) -> tuple[Floorplan, Matched]:
    """Return the sized filter with the gap that its mask needs, and matched with that mask's strays."""
    if not plan.wired:
        return plan, sized
    plan, device = shielded(plan, sized.fit.device, model)
    simpler = model.linear() if "apodized" in plan.weightings else model.without(Effect.DIFFRACTION)
    return plan, with_best_matching(plan, replace(sized.fit, device=device), simpler, budget, device.length)


def _exhausted(trials: list[Trial], misses: int) -> bool:
    missed = [trial for trial in trials if trial.shortfall]
    if len(trials) >= _TRIALS or len(missed) >= misses:
        return True
    if sum(trial.device.electrodes for trial in trials) > _ELECTRODES_TRIED:
        return True
    if len(missed) < len(trials):
        short = [math.inf if trial.shortfall else trial.parts_short for trial in trials]
        return min(short) > _FEW_PARTS and min(short[-2:]) > _PROGRESS * min(short[:-2], default=math.inf)
    best = min(trials, key=lambda trial: trial.shortfall)
    as_good = [trial.shortfall < 1.02 * best.shortfall for trial in trials]
    near = max(best.misses) < _NEAR_MISS
    if misses < _TRIALS and not near:
        return True
    return len(trials) - 1 - as_good.index(True) >= (3 if near else 1) + (len(trials) == 2)


def _predistortion(trial: Trial, model: Model) -> Predistortion:
    frequencies, (after,) = trial.verified.frequencies, trial.verified.acoustic
    first, kept = trial.iterates[0].device, best_of(trial.iterates)
    before = model.acoustic(first, frequencies)
    return Predistortion(
        passes=tuple(replace(iterate.record, kept=iterate is kept) for iterate in trial.iterates),
        first=first,
        before=exact_response(model, first, frequencies, before),
        main_before=circuit_gain(model, first, frequencies, before) * before[:, 1, 0],
        main_after=circuit_gain(model, trial.device, frequencies, after) * after[:, 1, 0],
    )
