"""From a specification to a verified design, whatever the structure."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sawbench.design.assessment.robustness import qualified, robustness_of
from sawbench.design.assessment.unused import unused_values
from sawbench.design.assessment.verification import terminated
from sawbench.design.assessment.wiring import overhang_warnings
from sawbench.design.choice.remedies import shared_relaxations, tried_advice
from sawbench.design.choice.screening import options_for
from sawbench.design.choice.selection import attempts, candidates, nearest
from sawbench.design.result import DesignResult, Draft
from sawbench.design.search.starts import TIME_LIMIT, Search
from sawbench.design.spec import Spec
from sawbench.errors import InputError
from sawbench.models.account import effect_account
from sawbench.models.model import Model
from sawbench.models.validity import validity_warnings
from sawbench.threads import one_thread
from sawbench.workers import mapper


def design_filter(
    spec: Spec,
    *,
    model: str | None = None,
    ideal: bool = False,
    progress: Callable[[str], None] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    try_advice: bool = True,
) -> DesignResult:
    """Design a filter or a resonator, and judge its exact response against the specification.

    `model` and `ideal` are as for `simulate`. `progress` is called with a line of text at each step. If no attempt
    meets the specification within `time_limit` seconds, the result holds the nearest, with advice on what to relax;
    `try_advice` spends the time that is left on designing the remedies, to name one that works.
    A search runs on `workers` processes (None is one for each core) or on a Dask `scheduler`, with the same result.
    """
    with mapper(workers, scheduler) as run:
        return designed((spec,), model, ideal, Search.within(time_limit, run, progress), try_advice)


def design_duplexer(
    transmit: Spec,
    receive: Spec,
    *,
    model: str | None = None,
    ideal: bool = False,
    progress: Callable[[str], None] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    try_advice: bool = True,
) -> DesignResult:
    """Design two filters on one die that share an antenna: the output of the first, and the input of the second.

    The options are those of `design_filter`. Keys in the verdict and in errors start with "tx." or "rx.".
    """
    with mapper(workers, scheduler) as run:
        return designed((transmit, receive), model, ideal, Search.within(time_limit, run, progress), try_advice)


@one_thread()
def designed(specs: Sequence[Spec], name: str | None, ideal: bool, search: Search, try_advice: bool) -> DesignResult:
    """Design one filter, or the two of a duplexer, under the model of that name."""
    if len(specs) == 1:
        _require_one_filter(specs[0])
    model = Model.select(name, ideal)
    options = options_for(specs, model)
    made = attempts(options, model, search)
    best = nearest(made)
    assert best.draft is not None
    search.progress("Verifying")
    result = replace(_result(best.draft, model, ideal, search), candidates=candidates(options, made, best))
    if best.cut_short or (made[-1].cut_short and not best.passed):
        warning = "the time limit ended the search; with a longer one, or more workers, it may find a better design"
        result = replace(result, warnings=(warning, *result.warnings))
    tried = tried_advice(specs, made, best, model, search) if try_advice and not best.passed else ()
    relaxations = best.draft.relaxations or shared_relaxations(result.verdict)
    return replace(result, advice=(*best.draft.obstacles, *tried, *relaxations))


def _require_one_filter(spec: Spec) -> None:
    if spec.resonator and spec.structure not in (None, "resonator"):
        raise InputError(f'= "{spec.structure}" needs bands; for the [resonator] table, use "resonator"', "structure")
    for index, band in enumerate(spec.passbands):
        if band.isolation is not None:
            problem = "lies between a duplexer's transmitter and receiver, and this is one filter with two ports"
            raise InputError(f"{problem}; remove it, or ask for a stopband", f"passband[{index}].isolation")


def _result(draft: Draft, model: Model, ideal: bool, search: Search) -> DesignResult:
    verified, specs, spec = draft.verified, draft.specs, draft.specs[0]
    device, frequency = verified.device, verified.network.frequency
    doubts = (*overhang_warnings(spec.layout, device), *validity_warnings(model, device, float(frequency.stop)))
    robustness = robustness_of(specs, device, model, search.run)
    return DesignResult(
        spec=spec,
        device=device,
        network=verified.network,
        die=terminated(model, device.bare(), frequency, verified.acoustic),
        verdict=qualified(verified.verdict, specs, device, robustness),
        robustness=robustness,
        model=model.name,
        ideal=ideal,
        effects=effect_account(model, device),
        weightings=draft.weightings,
        predistortion=draft.predistortion,
        warnings=(*draft.warnings, *doubts, *unused_values(spec, device, model, draft.structure, draft.weightings)),
        pins=verified.pins,
        structure=draft.structure,
        receiver=specs[1] if len(specs) > 1 else None,
        drifted=verified.drifted,
    )
