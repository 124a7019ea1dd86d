"""How the budget changes after an attempt that fell short."""

import math
from dataclasses import replace

from sawbench.design.attempt import Attempt
from sawbench.design.budget import USED_SHARE, Budget
from sawbench.design.predistortion import best_of

_OUT_OF_LENGTH = 1.2
"""Above this error of the engine's own solution, a transducer that cannot grow is too short."""
_UNSETTLED = 1.25
"""Above this ratio of simulated to solved error, the loop did not reach what the taps can do."""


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
    if loss:
        surprise = max(0.0, (attempt.verdict.loss or 0.0) - attempt.expected_loss)
        budget = replace(budget, echo_share=(budget.echo_share + 0.9) / 2, loss_margin=surprise + 0.5)
    if attempt.overshoot:
        budget = replace(budget, guard_scale=budget.guard_scale / 2)
    return budget


def _clipped(excess: float) -> float:
    return min(max(excess, 1.0), 2.0)
