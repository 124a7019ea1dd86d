"""Electrode counts for a filter with an apodized transducer: the partner's first, then the least that fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from sawbench.design.bands import (
    centre,
    estimated_duration,
    narrowest_transition,
)
from sawbench.design.budget import Budget
from sawbench.design.device_model import DeviceModel
from sawbench.design.engines import Engines
from sawbench.design.frame import Frame
from sawbench.design.loading import Loaded, load, matched, weakened
from sawbench.design.partners import Partner, partners_for
from sawbench.design.predistortion import predistort
from sawbench.design.reference import Reference
from sawbench.design.tapping import Fit, Tapping

_SIZING_PASSES = 3
_LENGTH_STEPS = 6
_LENGTH_RESOLUTION = 0.025


@dataclass(frozen=True)
class _Candidate:
    """A partner for the apodized transducer, with the latter's expected count and a trial design."""

    partner: Partner
    electrodes: int
    fit: Fit
    cost: float


def size_filter(
    frame: Frame, model: DeviceModel, engines: Engines, budget: Budget, references: tuple[Reference, ...]
) -> tuple[Frame, Loaded]:
    """Return the undistorted design of least cost, and the frame with the weightings that it uses."""
    spec, side = frame.spec, frame.tapped
    rate = centre(spec) * len(frame.fingers[side])
    prototype = max((reference.duration for reference in references), default=0.0)

    @cache
    def fit(partner: Partner, electrodes: int) -> Fit:
        device = frame.device(partner.transducer, frame.transducer(side, frame.uniform(side, electrodes)))
        return Tapping(device, side, model, spec, budget, references).first_fit(engines.partner)

    def allowed(partner: Partner, electrodes: float) -> int:
        # Two transducers shorter than a prototype could only imitate it, with ripples of their own.
        least = prototype - partner.transducer.length / spec.substrate.velocity
        return frame.count(side, max(electrodes / rate, least), partner.transducer.electrodes)

    # Kaiser's rule: the error falls by this many nepers for each further electrode.
    slope = 14.6 * narrowest_transition(spec) / rate * math.log(10) / 20
    duration = estimated_duration(spec, min(budget.tap_tolerance(band) for band in spec.passbands))
    duration = max(duration, prototype)

    def appraise(partner: Partner) -> _Candidate:
        electrodes = allowed(partner, duration * rate)
        trial = fit(partner, electrodes)
        needed = min(max(electrodes + math.log(trial.error) / slope, electrodes / 2), electrodes * 2)
        final = allowed(partner, needed)
        error = trial.error * math.exp(-slope * (final - electrodes)) if abs(final - needed) > 2 else 1.0
        if references:
            error = max(error, 1.0)  # however well it is followed, a prototype leaves no tolerance to triple transit
        length = trial.device.length + (final - electrodes) * frame.pitch(side)
        loaded = load(frame, replace(trial, error=error), model, budget, length)
        return _Candidate(partner, final, loaded.fit, loaded.cost + 60 * math.log10(max(error, 1.0)))

    partners = list(partners_for(frame, model, engines.partner, references))
    short = [each for each in partners if each.transducer.electrodes <= budget.longest_partner]
    best = min(map(appraise, short or partners[-1:]), key=lambda candidate: candidate.cost)

    def in_circuit(electrodes: int) -> Fit:
        first = fit(best.partner, electrodes)
        device = replace(best.fit.device, elements=first.device.elements)
        return replace(first, device=weakened(device, side, best.fit.device.transducers[-side].fill))

    def error(electrodes: int) -> float:
        first = in_circuit(electrodes)
        tapping = Tapping(first.device, side, model, spec, budget, references)
        iterates = predistort(tapping, first, engines.length, min(_SIZING_PASSES, spec.synthesis.passes))
        return iterates[-1].fit_error / engines.headroom

    electrodes = best.electrodes
    if frame.ports[side].electrodes is None:
        electrodes = _fewest_electrodes(error, lambda n: allowed(best.partner, n), electrodes, slope)
    weighting = best.partner.weighting
    frame = replace(frame, weightings=(weighting, "apodized") if side else ("apodized", weighting))
    first = in_circuit(electrodes)
    if engines.taps is not engines.partner:
        first = Tapping(first.device, side, model, spec, budget, references).first_fit(engines.taps)
    first = replace(first, error=best.fit.error)
    return frame, matched(frame, first, model, budget, first.device.length)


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
