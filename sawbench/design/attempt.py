"""One attempt at a design under one budget: size, predistort, and judge the exact response."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from sawbench.analysis import Limits, Verdict, judge_response
from sawbench.arrays import ComplexArray, RealArray
from sawbench.design.bands import narrowest_transition, passband_span
from sawbench.design.budget import Budget
from sawbench.design.device_model import exact_response
from sawbench.design.engines import Engines
from sawbench.design.frame import Frame
from sawbench.design.predistortion import Iterate, best_of, predistort
from sawbench.design.reference import references_for
from sawbench.design.room import corner_devices, worst_of
from sawbench.design.sizing import size_filter
from sawbench.design.spec import Spec
from sawbench.design.tapping import Tapping
from sawbench.design.unapodized import size_unapodized
from sawbench.geometry import Device, Sweep
from sawbench.models.effects import Effect
from sawbench.models.model import Model
from sawbench.simulation import resolving_sweep

_TRANSITION_PEAK = 0.05
"""dB above the passband that the response may reach outside the bands."""
_POINTS_IN_A_BAND = 40
_COST_OF_A_FAILURE = 20.0
"""dB. One kind of limit missed by much is easier to act on than all of them missed by a little."""


@dataclass(frozen=True, eq=False)
class Attempt:
    frame: Frame
    device: Device
    frequencies: RealArray
    acoustic: ComplexArray
    verdict: Verdict
    expected_loss: float
    iterates: list[Iterate]
    """Empty where no transducer is apodized."""
    tap_share: float
    """The share of the passband limits that the main signal was allowed."""

    def missed(self, kind: str) -> float:
        """Return in dB the worst miss of the limits whose names end in `kind`."""
        misses = [0.0]
        for check in self.verdict.failures:
            if not check.quantity.endswith(kind):
                continue
            if check.value is None:
                misses.append(200.0)
            elif kind == "ripple":
                misses.append(20 * math.log10(check.value / check.limit))
            else:
                misses.append(abs(check.value - check.limit))
        return max(misses)

    @property
    def overshoot(self) -> float:
        """By how many dB the response outside the bands is too high."""
        return max(0.0, (self.verdict.transition_peak or 0.0) - _TRANSITION_PEAK)

    @property
    def shortfall(self) -> float:
        """Zero for a design that needs nothing more."""
        misses = [self.missed(kind) for kind in ("ripple", "rejection", "loss")]
        return self.overshoot + sum(miss + _COST_OF_A_FAILURE for miss in misses if miss)


def attempt_design(
    frame: Frame, spec: Spec, model: Model, engines: Engines, budget: Budget, report: Callable[[str], None]
) -> Attempt:
    """Design for the frame's own bands, and judge the result against `spec`."""
    iterates: list[Iterate] = []
    share = 0.0
    if "apodized" in frame.weightings:
        references = references_for(frame.spec, budget)
        for reference in references:
            report(reference.description)
        frame, loaded = size_filter(frame, model.linear(), engines, budget, references)
        with_echo = replace(budget, taps_see_echo=True)
        tapping = Tapping(loaded.fit.device, frame.tapped, model, frame.spec, with_echo, references)
        iterates = predistort(tapping, loaded.fit, engines.taps, frame.spec.synthesis.passes, report)
        device, share = best_of(iterates).device, tapping.passband_share
    else:
        loaded = size_unapodized(frame, model.without(Effect.DIFFRACTION), budget)
        device = loaded.fit.device
    device = replace(device, sweep=(sweep := _sweep(spec, device)))
    frequencies, devices = sweep.frequencies, [device, *corner_devices(spec, device)]
    # A range of temperature is part of the specification, so it holds in an ideal design too.
    heated = replace(model, effects=model.effects | {Effect.TEMPERATURE})
    acoustics = [heated.acoustic(each, frequencies) for each in devices]
    nominal, *others = (
        judge_response(frequencies, exact_response(model, each, frequencies, acoustic), spec)
        for each, acoustic in zip(devices, acoustics, strict=True)
    )
    return Attempt(
        frame, device, frequencies, acoustics[0], worst_of(spec, nominal, others), loaded.loss, iterates, share
    )


def _sweep(limits: Limits, device: Device) -> Sweep:
    """Return a sweep over every band, and past the skirts of a passband that has no stopband beside it."""
    span, bands = passband_span(limits), limits.bands
    reach = span.width + 2 * narrowest_transition(limits)
    start = bands[0].start if bands[0].start < span.start else max(span.start - reach, span.start / 2)
    stop = bands[-1].stop if bands[-1].stop > span.stop else span.stop + reach
    return resolving_sweep(device, start, stop, min(band.width for band in bands) / _POINTS_IN_A_BAND)
