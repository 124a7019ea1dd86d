"""A yield study: the nominal part, each cause alone, the corners, and a Monte Carlo run."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sawbench.analysis import Limits
from sawbench.analysis.response import level_db
from sawbench.analysis.wording import NO_LIMIT
from sawbench.errors import InputError, ValidityWarning, require_between
from sawbench.geometry import Die
from sawbench.geometry.tolerances import Tolerances
from sawbench.models.model import Model
from sawbench.threads import one_thread
from sawbench.tolerances import spread
from sawbench.tolerances.caveats import caveats
from sawbench.tolerances.monte_carlo import Runner, judge_quickly
from sawbench.tolerances.result import Corner, YieldResult
from sawbench.tolerances.spread import Case
from sawbench.tolerances.trial import Trial, for_the_die, margins_of
from sawbench.workers import Progress, mapper

MAX_SAMPLES = 100_000


@one_thread()
def estimate_yield(
    device: Die,
    limits: Limits | Sequence[Limits],
    tolerances: Tolerances | None = None,
    *,
    samples: int = 1000,
    seed: int = 0,
    model: str | None = None,
    ideal: bool = False,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> YieldResult:
    """Draw `samples` parts, and count those that meet every limit at both extremes of its band's temperature.

    For a duplexer, `limits` may be those of both paths. `tolerances` defaults to the first that either gives.
    `exact` simulates every part in full, with no interpolation. `workers` is the number of processes, by default
    one for each core, and `scheduler` the address of a Dask cluster to use instead. Neither changes the result.
    `progress` is called with a stage's name, the cases done in it and their total.
    """
    require_between("samples", samples, 1, MAX_SAMPLES)
    if seed < 0:
        raise InputError(f"= {seed} must not be negative", "seed")
    paths = (limits,) if isinstance(limits, Limits) else tuple(limits)
    trial = Trial.of(device, paths, Model.select(model, ideal), tolerances)
    tolerances, temperatures = trial.tolerances, trial.temperatures
    nominal = replace(trial.nominal[0], checks=tuple(check for each in trial.nominal for check in each.checks))
    if not nominal.checks:
        raise InputError(NO_LIMIT)
    for verdict in trial.nominal:
        if any(check.margin is None for check in verdict.checks):
            raise InputError(f"the device cannot be judged: {verdict.warnings[0]}")
    doubts = caveats(trial)
    for doubt in doubts:
        warnings.warn(doubt, ValidityWarning, stacklevel=2)

    changes, corners = spread.single_changes(tolerances, device), spread.corner_cases(tolerances, device, temperatures)
    heated = [Case(each) for each in temperatures]
    fixed = list(dict.fromkeys((*corners, *heated, *(case for pair in changes.values() for case in pair))))
    parts = spread.random_parts(tolerances, device, samples, seed)
    cases = [part._replace(temperature=each) for part in parts for each in temperatures]
    with mapper(workers, scheduler) as run:
        runner = Runner(run, progress or (lambda stage, done, total: None))
        stage = f"{len(corners)} corners and each cause alone" if len(fixed) > 1 else "The nominal part"
        known = dict(zip(fixed, runner.judge(stage, trial, fixed).margins, strict=True))
        stage = f"{samples:,} parts" + (f" at {len(temperatures)} temperatures" if len(temperatures) > 1 else "")
        quick = None if exact else judge_quickly(runner, stage, trial, nominal, cases, known)
        outcome, error = quick or (runner.judge(f"{stage}, in full", trial, cases), None)

    holds = np.array([trial.holds_at(each) for each in temperatures])
    ends = {cause: np.array([known[case] for case in pair]) for cause, pair in changes.items()}
    if len(temperatures) > 1:
        own = [spread.extreme_temperatures(device, [each]) for each in trial.check_ranges]
        ends["temperature"] = np.array([[known[Case(at[end])][n] for n, at in enumerate(own)] for end in (0, -1)])
    return YieldResult(
        device=device,
        limits=for_the_die(paths),
        model=trial.model.name,
        ideal=ideal,
        tolerances=tolerances,
        seed=seed,
        nominal=nominal,
        parts=tuple(parts),
        margins=np.where(holds, outcome.margins.reshape(samples, *holds.shape), np.inf).min(axis=1),
        sensitivities={cause: each - margins_of(trial.nominal) for cause, each in ends.items()},
        corners=tuple(
            Corner(each, np.where(trial.holds_at(each.temperature), known[each], np.inf)) for each in corners
        ),
        frequencies=trial.frequencies,
        response=level_db(trial.response(Case(device.temperature))[0].s21),
        envelope=outcome.envelope,
        interpolation_error=error,
        warnings=doubts,
    )
