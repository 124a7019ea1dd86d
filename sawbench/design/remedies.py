"""The budget of the first attempt, and how it changes after one that fell short."""

import math
from dataclasses import replace

import numpy as np

from sawbench.design.attempt import Attempt
from sawbench.design.bands import centre, delay_range, estimated_duration, passband_span
from sawbench.design.budget import USED_SHARE, Budget
from sawbench.design.frame import Frame
from sawbench.design.predistortion import best_of
from sawbench.design.reference import PROTOTYPE_METHODS, for_a_prototype
from sawbench.models.effects import Effect
from sawbench.models.model import Model

_OUT_OF_LENGTH = 1.2
"""Above this error of the engine's own solution, a transducer that cannot grow is too short."""
_DISPERSIVE = 4.0
_DISPERSIVE_REGENERATION = 0.15
"""Past that product of delay and bandwidth, a transducer's own echoes spread over its length and are hard to undo."""
_HOPELESS = 85.0
_ATTAINABLE = 66.0
"""dB. Aimed past the first, the loop chases diffraction in vain and ends far short of the second."""
_LONG = (400.0, 1400.0)
_LONG_FILL = 0.75
"""Between those lengths, in wavelengths, the largest tap falls from the whole aperture to this share of it."""
_NEAR_NULL = 3.0
"""dB. So much less rejection than planned points to a null of the partner, where no tap can act."""
_UNSETTLED = 1.25
"""Above this ratio of simulated to solved error, the loop did not reach what the taps can do."""


def first_budget(frame: Frame, model: Model) -> Budget:
    frequency, duration = centre(frame.spec), estimated_duration(frame.spec, 0.01)
    echo = model.end_reflection(frame.template, frame.template.transducers[frame.tapped], frequency)
    budget = Budget(duration, end_echo=echo)
    if np.ptp(delay_range(frame.spec)) * passband_span(frame.spec).width > _DISPERSIVE:
        budget = replace(budget, regeneration=_DISPERSIVE_REGENERATION)
    if Effect.DIFFRACTION in model.effects:
        budget = replace(budget, fill=float(np.interp(math.log(duration * frequency), np.log(_LONG), (1, _LONG_FILL))))
        if any(band.rejection > _HOPELESS for band in frame.spec.stopbands):
            budget = replace(budget, deepest=_ATTAINABLE)
    return for_a_prototype(budget) if frame.spec.synthesis.method in PROTOTYPE_METHODS else budget


def revised(budget: Budget, attempt: Attempt) -> Budget:
    """Return the budget with more margin wherever the attempt missed."""
    ripple, rejection, loss = (attempt.missed(kind) for kind in ("ripple", "rejection", "loss"))
    kept = best_of(attempt.iterates) if attempt.iterates else None
    if kept and ripple and rejection and kept.fit_error > _OUT_OF_LENGTH and attempt.frame.is_full(attempt.device):
        # At a fixed length the two errors keep a constant product: save the passband, and report the rejection.
        given_up = 40 * math.log10(kept.fit_error)
        deepest = max(band.rejection for band in attempt.frame.spec.stopbands)
        return replace(budget, rejection_margin=max(budget.rejection_margin - given_up, 6 - deepest))
    if ripple:
        whole, taps = 10 ** (ripple / 20), kept.passband_use if kept else 0.0
        tap_excess = _clipped(taps / attempt.tap_share) if kept else 1.0
        # Count on only half of the taps' excess going away: some of it may be echoes that they cannot reach.
        left = USED_SHARE - taps * (1 + 1 / tap_excess) / 2
        echo_excess = _clipped((whole - taps) / left) if left > 0.05 else 2.0
        budget = replace(budget, tap_scale=budget.tap_scale / tap_excess, echo_scale=budget.echo_scale / echo_excess)
        if kept and taps / attempt.tap_share > _UNSETTLED * kept.fit_error:
            budget = replace(budget, regeneration=0.6 * budget.regeneration)
    if rejection and budget.rejection_margin > 0:
        margin = budget.rejection_margin + min(rejection + 1, 5.0)
        budget = replace(budget, rejection_margin=margin, aperture_scale=1.25 * budget.aperture_scale)
        partner = 1 - attempt.frame.tapped
        if kept and rejection > _NEAR_NULL and attempt.frame.weightings[partner] == "uniform":
            budget = replace(budget, longest_partner=0.6 * attempt.device.transducers[partner].electrodes)
        if kept and kept.score > _UNSETTLED * kept.fit_error and not loss:
            budget = replace(budget, fill=max(0.8 * budget.fill, 0.4))
    if loss:
        surprise = max(0.0, (attempt.verdict.loss or 0.0) - attempt.expected_loss)
        budget = replace(budget, echo_share=(budget.echo_share + 0.9) / 2, loss_margin=surprise + 0.5)
        budget = budget if rejection else replace(budget, fill=min(1.2 * budget.fill, 1.0))
    if attempt.overshoot:
        budget = replace(budget, guard_scale=budget.guard_scale / 2)
    return budget


def _clipped(excess: float) -> float:
    return min(max(excess, 1.0), 2.0)
