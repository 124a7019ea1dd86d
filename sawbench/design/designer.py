"""From a specification to a verified design: size, predistort, judge, and tighten what fell short."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import skrf

from sawbench.analysis import Verdict, judge_response
from sawbench.analysis.verdict import Check
from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import scattering
from sawbench.design.advice import advice, cautions
from sawbench.design.bands import narrowest_transition, passband_span
from sawbench.design.budget import Budget
from sawbench.design.device_model import circuit_gain
from sawbench.design.engines import Engine, engine_for
from sawbench.design.frame import Frame, frame_for
from sawbench.design.predistortion import Iterate, best_of, predistort
from sawbench.design.result import DesignResult, Predistortion
from sawbench.design.sizing import size_filter
from sawbench.design.spec import Spec
from sawbench.design.tapping import Tapping
from sawbench.design.unapodized import size_unapodized
from sawbench.geometry import Device, Sweep
from sawbench.models.account import effect_account
from sawbench.models.model import Model
from sawbench.simulation import as_network, resolving_sweep

_ATTEMPTS = 8
_PATIENCE = 3
"""Attempts in a row that may fail to improve on the best."""
_ELECTRODES_TRIED = 40_000
"""No attempt starts once the earlier ones add up to this many, which bounds the time."""
_TRANSITION_PEAK = 0.05
"""dB above the passband that the response may reach outside the bands."""
_PASSBAND_POINTS = 40


@dataclass(frozen=True, eq=False)
class _Attempt:
    frame: Frame
    device: Device
    frequencies: RealArray
    acoustic: ComplexArray
    verdict: Verdict
    expected_loss: float
    iterates: list[Iterate]

    @property
    def shortfall(self) -> float:
        """By how much the limits are missed, summed in dB."""
        peak = max(0.0, (self.verdict.transition_peak or 0.0) - _TRANSITION_PEAK)
        return peak + sum(_missed_by(check) for check in self.verdict.failures)


def design_filter(
    spec: Spec,
    *,
    model: str | None = None,
    ideal: bool = False,
    progress: Callable[[str], None] | None = None,
) -> DesignResult:
    """Design a transversal filter, and judge its exact response against the specification.

    `model` and `ideal` are as for `simulate`. `progress` is called with a line of text at each step. The work is
    bounded: if no attempt meets the specification, the result holds the nearest, with advice on what to relax.
    """
    report = progress or (lambda _: None)
    chosen = Model.select(model, ideal)
    frame, engine, budget = frame_for(spec, chosen), engine_for(spec.synthesis), Budget()
    attempts: list[_Attempt] = []
    for number in range(1, _ATTEMPTS + 1):
        report("Sizing" if number == 1 else f"Sizing again with tighter margins, attempt {number}")
        attempts.append(_attempt(frame, chosen, engine, budget, report))
        best = min(attempts, key=lambda attempt: attempt.shortfall)
        stale = [attempt.shortfall < 1.05 * best.shortfall + 0.01 for attempt in attempts].index(True)
        spent = sum(attempt.device.electrodes for attempt in attempts)
        if best.shortfall == 0 or number - 1 - stale >= _PATIENCE or spent > _ELECTRODES_TRIED:
            break
        budget = _tightened(budget, attempts[-1])
    report("Verifying")
    return _result(best, chosen, ideal)


def _attempt(frame: Frame, model: Model, engine: Engine, budget: Budget, report: Callable[[str], None]) -> _Attempt:
    spec = frame.spec
    iterates: list[Iterate] = []
    if "apodized" in frame.weightings:
        frame, loaded = size_filter(frame, model.for_sizing(), engine, budget)
        tapping = Tapping(loaded.fit.device, frame.weightings.index("apodized"), model, spec, budget)
        iterates = predistort(tapping, loaded.fit, engine, spec.synthesis.passes, report)
        device = best_of(iterates).device
    else:
        loaded = size_unapodized(frame, model.for_sizing(), budget)
        device = loaded.fit.device
    sweep = _sweep(spec, device)
    frequencies = sweep.frequencies
    acoustic = model.acoustic(device, frequencies)
    verdict = judge_response(frequencies, _exact(model, device, frequencies, acoustic), spec)
    return _Attempt(frame, replace(device, sweep=sweep), frequencies, acoustic, verdict, loaded.loss, iterates)


def _exact(model: Model, device: Device, frequencies: RealArray, acoustic: ComplexArray) -> ComplexArray:
    return scattering(model.at_terminals(device, frequencies, acoustic), device.ports, frequencies)[:, 1, 0]


def _sweep(spec: Spec, device: Device) -> Sweep:
    """Return a sweep over every band, and past the skirts of a passband that has no stopband beside it."""
    span, bands = passband_span(spec), spec.bands
    reach = span.width + 2 * narrowest_transition(spec)
    start = bands[0].start if bands[0].start < span.start else max(span.start - reach, span.start / 2)
    stop = bands[-1].stop if bands[-1].stop > span.stop else span.stop + reach
    return resolving_sweep(device, start, stop, min(band.width for band in bands) / _PASSBAND_POINTS)


def _missed_by(check: Check) -> float:
    if check.value is None or check.margin is None:
        return 100.0
    return -check.margin if check.quantity in ("rejection", "max_loss") else 20 * math.log10(check.value / check.limit)


def _tightened(budget: Budget, attempt: _Attempt) -> Budget:
    """Return the budget with more margin wherever this attempt missed."""
    missed = dict.fromkeys(("ripple", "rejection", "max_loss"), 0.0)
    for check in attempt.verdict.failures:
        kind = "ripple" if check.quantity.endswith("ripple") else check.quantity
        missed[kind] = max(missed[kind], _missed_by(check))
    if missed["ripple"]:
        use = 10 ** (missed["ripple"] / 20)
        taps = best_of(attempt.iterates).passband_use if attempt.iterates else 0.0
        tap_excess = min(max(taps / budget.tap_share, 1.0), 2.0)
        echo_excess = min(max((use - taps) / (0.92 - taps / tap_excess), 1.0), 2.0) if taps < 0.8 else 1.0
        budget = replace(budget, tap_scale=budget.tap_scale / tap_excess, echo_scale=budget.echo_scale / echo_excess)
    if missed["rejection"]:
        margin = budget.rejection_margin + min(missed["rejection"] + 1, 5.0)
        budget = replace(budget, rejection_margin=margin, aperture_scale=budget.aperture_scale * 1.25)
    if missed["max_loss"]:
        surprise = max(0.0, (attempt.verdict.loss or 0.0) - attempt.expected_loss)
        budget = replace(budget, echo_share=(budget.echo_share + 0.9) / 2, loss_margin=surprise + 0.5)
    if (attempt.verdict.transition_peak or 0.0) > _TRANSITION_PEAK:
        budget = replace(budget, guard_scale=budget.guard_scale / 2)
    return budget


def _result(attempt: _Attempt, model: Model, ideal: bool) -> DesignResult:
    device, frequencies, frame = attempt.device, attempt.frequencies, attempt.frame
    predistortion = None
    if attempt.iterates:
        first = attempt.iterates[0].device
        before = model.acoustic(first, frequencies)
        main_before = circuit_gain(model, first, frequencies, before) * before[:, 1, 0]
        main_after = circuit_gain(model, device, frequencies, attempt.acoustic) * attempt.acoustic[:, 1, 0]
        kept = best_of(attempt.iterates)
        passes = tuple(replace(iterate.record, kept=iterate is kept) for iterate in attempt.iterates)
        exact = _exact(model, first, frequencies, before)
        predistortion = Predistortion(passes, exact, main_before, main_after)
    frequency = skrf.Frequency.from_f(frequencies, unit="Hz")
    admittance = model.at_terminals(device, frequencies, attempt.acoustic)
    return DesignResult(
        spec=frame.spec,
        device=device,
        network=as_network(device, frequency, admittance),
        die=as_network(device.bare(), frequency, admittance),
        verdict=attempt.verdict,
        model=model.name,
        ideal=ideal,
        effects=effect_account(model, device),
        weightings=frame.weightings,
        predistortion=predistortion,
        advice=advice(frame, device, attempt.verdict),
        warnings=cautions(frame, device),
    )
