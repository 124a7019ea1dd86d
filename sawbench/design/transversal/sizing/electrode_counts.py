"""Electrode counts for a filter with an apodized transducer: the other's first, then the least that fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from sawbench.design.bands import centre, estimated_duration, narrowest_transition
from sawbench.design.device_model import DeviceModel
from sawbench.design.transversal.apodization.apodizer import Apodizer, Fit, with_taps
from sawbench.design.transversal.apodization.engines import Engines
from sawbench.design.transversal.apodization.predistortion import predistort
from sawbench.design.transversal.apodization.prototype import Prototype
from sawbench.design.transversal.error_budget import ErrorBudget
from sawbench.design.transversal.floorplan import Floorplan
from sawbench.design.transversal.sizing.aperture import Matched, widest_aperture, with_best_aperture, with_best_matching
from sawbench.design.transversal.sizing.second_transducer import SecondTransducer, second_transducers
from sawbench.geometry import Device
from sawbench.workers import Mapper

_SIZING_PASSES = 3
_LENGTH_STEPS = 6
_LENGTH_RESOLUTION = 0.025


@dataclass(frozen=True)
class _Candidate:
    """A second transducer beside the apodized one, with the latter's expected count and a trial design."""

    second: SecondTransducer
    electrodes: int
    fit: Fit
    cost: float


@dataclass(frozen=True, eq=False)
class Sizing:
    plan: Floorplan
    model: DeviceModel
    engines: Engines
    budget: ErrorBudget
    prototypes: tuple[Prototype, ...]

    def best(self, run: Mapper) -> tuple[Floorplan, Matched]:
        """Return the undistorted design of least cost, and the plan with the weightings that it uses."""
        plan, engines, side = self.plan, self.engines, self.plan.apodized_side
        seconds = list(second_transducers(plan, self.model, engines.trial, self.prototypes))
        short = [each for each in seconds if each.transducer.electrodes <= self.budget.longest_second]
        best = min(run(Sizing._appraised, self, short or seconds[-1:]), key=lambda candidate: candidate.cost)
        in_circuit = cache(partial(self._in_circuit, best))

        def error(electrodes: int) -> float:
            first, passes = in_circuit(electrodes), min(_SIZING_PASSES, plan.spec.synthesis.passes)
            iterates = predistort(self._apodizer(first.device), first, engines.length, passes)
            return iterates[-1].fit_error / engines.headroom

        electrodes = best.electrodes
        if plan.ports[side].electrodes is None:
            electrodes = _fewest_electrodes(error, partial(self._allowed, best.second), electrodes, self._slope)
        weighting = best.second.weighting
        plan = replace(plan, weightings=(weighting, "apodized") if side else ("apodized", weighting))
        first = in_circuit(electrodes)
        if engines.taps is not engines.trial:
            first = self._apodizer(first.device).first_fit(engines.taps)
        # A longer transducer has wider bus bars.
        aperture = min(first.device.aperture, widest_aperture(plan, first.device))
        first = replace(first, device=replace(first.device, aperture=aperture), error=best.fit.error)
        return plan, with_best_matching(plan, first, self.model, self.budget, first.device.length)

    @property
    def _rate(self) -> float:
        """Electrodes of the apodized transducer to a second of delay."""
        return centre(self.plan.spec) * len(self.plan.fingers[self.plan.apodized_side])

    @property
    def _slope(self) -> float:
        """Kaiser's rule: the error falls by this many nepers for each further electrode."""
        return 14.6 * narrowest_transition(self.plan.spec) / self._rate * math.log(10) / 20

    @property
    def _prototype_duration(self) -> float:
        return max((prototype.duration for prototype in self.prototypes), default=0.0)

    def _apodizer(self, device: Device) -> Apodizer:
        return Apodizer(device, self.plan.apodized_side, self.model, self.plan.spec, self.budget, self.prototypes)

    def _fit(self, second: SecondTransducer, electrodes: int) -> Fit:
        plan, side = self.plan, self.plan.apodized_side
        device = plan.device(second.transducer, plan.transducer(side, plan.uniform(side, electrodes)))
        return self._apodizer(device).first_fit(self.engines.trial)

    def _allowed(self, second: SecondTransducer, electrodes: float) -> int:
        # Two transducers shorter than a prototype could only imitate it, with ripples of their own.
        least = self._prototype_duration - second.transducer.length / self.plan.spec.substrate.velocity
        duration = max(electrodes / self._rate, least)
        return self.plan.count(self.plan.apodized_side, duration, second.transducer.electrodes)

    def _appraised(self, second: SecondTransducer) -> _Candidate:
        plan, spec, slope = self.plan, self.plan.spec, self._slope
        duration = estimated_duration(spec, min(self.budget.tap_tolerance(band) for band in spec.passbands))
        electrodes = self._allowed(second, max(duration, self._prototype_duration) * self._rate)
        trial = self._fit(second, electrodes)
        needed = min(max(electrodes + math.log(trial.error) / slope, electrodes / 2), electrodes * 2)
        final = self._allowed(second, needed)
        error = trial.error * math.exp(-slope * (final - electrodes)) if abs(final - needed) > 2 else 1.0
        if self.prototypes:
            error = max(error, 1.0)  # however well it is followed, a prototype leaves no tolerance to triple transit
        length = trial.device.length + (final - electrodes) * plan.pitch(plan.apodized_side)
        sized = with_best_aperture(plan, replace(trial, error=error), self.model, self.budget, length)
        return _Candidate(second, final, sized.fit, sized.cost + 60 * math.log10(max(error, 1.0)))

    def _in_circuit(self, candidate: _Candidate, electrodes: int) -> Fit:
        """Return the fit of so many electrodes, with the candidate's aperture and matching."""
        side, sized, first = self.plan.apodized_side, candidate.fit.device, self._fit(candidate.second, electrodes)
        device = replace(sized, elements=first.device.elements)
        return replace(first, device=with_taps(device, side, fill=sized.transducers[-side].fill))


def _fewest_electrodes(error: Callable[[int], float], allowed: Callable[[float], int], start: int, slope: float) -> int:
    """Return about the least count whose error is at most 1, or the best count tried if there is none."""
    errors: dict[int, float] = {}
    count = start
    while count not in errors and len(errors) < _LENGTH_STEPS:
        errors[count] = error(count)
        enough = min((n for n in errors if errors[n] <= 1), default=None)
        short = max((n for n in errors if errors[n] > 1 and (enough is None or n < enough)), default=None)
        if enough is not None and short is not None:
            if enough - short <= _LENGTH_RESOLUTION * enough or errors[enough] > 0.97:
                break
            share = math.log(errors[short]) / math.log(errors[short] / errors[enough])
            count = allowed(short + (enough - short) * min(max(share + 0.05, 0.2), 0.8))
        else:
            # The rule's slope is a guess, so each step that fails to bracket the answer is bolder than the last.
            expected = abs(math.log(errors[count])) / slope + _LENGTH_RESOLUTION * count / 2
            step = min(len(errors) * expected, count) + 2
            if enough is None and count > 2.5 * start and errors[count] > errors[start] / 2:
                break  # length is not what is lacking
            count = allowed(count + step if enough is None else max(count - step, count / 2))
    return min(errors, key=lambda n: (errors[n] > 1, max(errors[n], 1.0) * n))
