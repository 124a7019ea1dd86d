"""From a specification to a verified design: attempt, revise the margins, and keep the best."""

from collections.abc import Callable
from dataclasses import replace

import skrf

from sawbench.design.advice import advice, cautions
from sawbench.design.attempt import Attempt, attempt_design
from sawbench.design.device_model import circuit_gain, exact_response
from sawbench.design.engines import engines_for
from sawbench.design.frame import frame_for, within_reach
from sawbench.design.predistortion import best_of
from sawbench.design.remedies import first_budget, revised
from sawbench.design.result import DesignResult, Predistortion
from sawbench.design.room import with_room
from sawbench.design.spec import Spec
from sawbench.design.synthesis_options import beyond
from sawbench.models.account import effect_account
from sawbench.models.model import Model
from sawbench.models.validity import validity_warnings
from sawbench.simulation import as_network

_ATTEMPTS = 7
_ELECTRODES_TRIED = 40_000
"""No attempt starts once the earlier ones add up to this many, which bounds the time."""
_NEAR_MISS = 4.0
"""dB. A nearer miss than this is worth three attempts without progress, and any other only one."""


def design_filter(
    spec: Spec, *, model: str | None = None, ideal: bool = False, progress: Callable[[str], None] | None = None
) -> DesignResult:
    """Design a transversal filter, and judge its exact response against the specification.

    `model` and `ideal` are as for `simulate`. `progress` is called with a line of text at each step. The work is
    bounded: if no attempt meets the specification, the result holds the nearest, with advice on what to relax.
    """
    report = progress or (lambda _: None)
    chosen = Model.select(model, ideal)
    roomy = with_room(spec)
    frame, engines = within_reach(frame_for(roomy, chosen)), engines_for(spec.synthesis)
    if spec.synthesis.method != "wls" and "apodized" not in frame.weightings:
        raise beyond(spec.synthesis, 'finds the taps of an "apodized" transducer, and the weightings allow none')
    budget = first_budget(frame, chosen)
    attempts: list[Attempt] = []
    while True:
        report(f"Sizing again with new margins, attempt {len(attempts) + 1}" if attempts else "Sizing")
        attempts.append(attempt_design(frame, spec, chosen, engines, budget, report))
        best = min(attempts, key=lambda attempt: attempt.shortfall)
        previous, budget = budget, revised(budget, attempts[-1])
        if best.shortfall == 0 or budget == previous or frame.spec != roomy or _exhausted(attempts, best):
            report("Verifying")
            return _result(spec, best, chosen, ideal)


def _exhausted(attempts: list[Attempt], best: Attempt) -> bool:
    as_good = [attempt.shortfall < 1.02 * best.shortfall for attempt in attempts]
    near = max(best.missed(kind) for kind in ("ripple", "rejection", "loss")) < _NEAR_MISS
    return (
        len(attempts) >= _ATTEMPTS
        or len(attempts) - 1 - as_good.index(True) >= (3 if near else 1) + (len(attempts) == 2)
        or sum(attempt.device.electrodes for attempt in attempts) > _ELECTRODES_TRIED
    )


def _result(spec: Spec, attempt: Attempt, model: Model, ideal: bool) -> DesignResult:
    device = attempt.device
    frequency = skrf.Frequency.from_f(attempt.frequencies, unit="Hz")
    admittance = model.at_terminals(device, attempt.frequencies, attempt.acoustic)
    return DesignResult(
        spec=spec,
        device=device,
        network=as_network(device, frequency, admittance),
        die=as_network(device.bare(), frequency, admittance),
        verdict=attempt.verdict,
        model=model.name,
        ideal=ideal,
        effects=effect_account(model, device),
        weightings=attempt.frame.weightings,
        predistortion=_predistortion(attempt, model) if attempt.iterates else None,
        advice=advice(spec, attempt, model),
        warnings=(
            *cautions(spec, attempt.frame, device),
            *validity_warnings(model, device, float(attempt.frequencies[-1])),
        ),
    )


def _predistortion(attempt: Attempt, model: Model) -> Predistortion:
    frequencies, first, kept = attempt.frequencies, attempt.iterates[0].device, best_of(attempt.iterates)
    before = model.acoustic(first, frequencies)
    return Predistortion(
        passes=tuple(replace(iterate.record, kept=iterate is kept) for iterate in attempt.iterates),
        first=first,
        before=exact_response(model, first, frequencies, before),
        main_before=circuit_gain(model, first, frequencies, before) * before[:, 1, 0],
        main_after=circuit_gain(model, attempt.device, frequencies, attempt.acoustic) * attempt.acoustic[:, 1, 0],
    )
