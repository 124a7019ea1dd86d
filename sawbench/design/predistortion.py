"""The loop that moves the target until the simulated S21, not the taps, has the wanted shape.

The main signal is written as gain * taps + stray. The gain holds the other transducer, the element factors
and the circuit, and goes into the weight. The stray part is whatever else the model adds, and is subtracted
from the target. In a passband this is the update D * S_ideal / S of Rukhlenko, "Design of SAW Bandpass Filters
Using Weighted Least Squares (WLS) Technique", less the approximation ripple, which no update can remove; and
unlike that ratio it also holds in the stopbands. Triple transit comes later than any tap, so it is left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sawbench.analysis import judge_response
from sawbench.analysis.limits import Limits
from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import main_signal_factor
from sawbench.design.budget import DEFAULT_RIPPLE
from sawbench.design.engines import Engine
from sawbench.design.result import Pass
from sawbench.design.tapping import Fit, Tapping
from sawbench.geometry import Device

_SETTLED = 2e-3


@dataclass(frozen=True, eq=False)
class Iterate:
    device: Device
    gain: ComplexArray
    stray: ComplexArray
    main: ComplexArray
    record: Pass
    passband_use: float
    """The largest share of any passband limit that the main signal takes."""
    score: float
    """The largest error of the main signal over what the budget allows it."""


def predistort(
    tapping: Tapping, first: Fit, engine: Engine, passes: int, progress: Callable[[str], None]
) -> tuple[list[Iterate], int]:
    """Return the first design and up to `passes` corrected ones, with the index of the best.

    A pass that does no better than the best so far halves the step, and the next starts from the best again.
    """
    iterates = [_simulate(tapping, first.device)]
    best, step = 0, 1.0
    allowed_for = [np.zeros_like(iterates[0].stray)]
    inside = tapping.target.passband
    for number in range(1, passes + 1):
        progress(f"Predistortion, pass {number} of {passes}")
        base = iterates[best]
        stray = allowed_for[best] + step * (base.stray - allowed_for[best])
        wanted = tapping.target.aligned(base.gain) * np.exp(1j * first.phase)
        wanted *= np.abs(base.main[inside]).sum() / np.abs(wanted).sum()
        taps = engine(tapping.problem(base.gain, wanted, stray))
        device = tapping.with_taps(taps)
        filled = tapping.taps_of(device)
        iterates.append(_simulate(tapping, device))
        allowed_for.append(stray * (_size(filled) / _size(taps)))
        if best == 0 and number == 1 or iterates[-1].score < base.score:
            best = number
        else:
            step /= 2
        if _size(filled - tapping.taps_of(iterates[-2].device)) < _SETTLED * _size(filled) / 10:
            break
    return iterates, min(range(len(iterates)), key=lambda index: iterates[index].score)


def _size(taps: RealArray) -> float:
    return float(np.linalg.norm(taps)) or 1.0


def _simulate(tapping: Tapping, device: Device) -> Iterate:
    target = tapping.target
    judged, inside = ~target.guard, target.passband
    frequencies = target.frequencies[judged]
    admittance = tapping.model.admittance(device, frequencies)
    circuit, main = np.zeros((2, len(judged)), dtype=complex)
    circuit[judged] = main_signal_factor(admittance, device.ports, frequencies)
    main[judged] = circuit[judged] * admittance[:, 1, 0]
    gain = circuit * tapping.tap_gain
    ideal = gain * tapping.response(tapping.taps_of(device))
    scale = np.vdot(ideal[inside], main[inside]) / np.vdot(ideal[inside], ideal[inside])

    verdict = judge_response(frequencies, main[judged], _every_figure(tapping.limits))
    found = [(check, check.value) for check in verdict.checks if check.value is not None]
    ripple, phase = (
        max((v for c, v in found if c.quantity == q), default=np.inf) for q in ("ripple", "phase_ripple")
    )
    margin = min(
        (value - check.limit for check, value in found if check.quantity == "rejection"), default=None
    )
    use = max(
        (value / check.limit for check, value in found if check.quantity.endswith("ripple")), default=np.inf
    )
    stopband_score = 0.0 if margin is None else 10 ** ((tapping.budget.rejection_margin - margin) / 20)
    score = max(use / (1 - tapping.budget.echo_share), stopband_score)
    return Iterate(device, scale * gain, main - scale * ideal, main, Pass(ripple, phase, margin), use, score)


def _every_figure(limits: Limits) -> Limits:
    """Return limits under which ripple and phase ripple are measured even where the user sets none."""
    passbands = (
        replace(band, ripple=band.ripple or DEFAULT_RIPPLE, phase_ripple=band.phase_ripple or np.pi)
        for band in limits.passbands
    )
    return Limits(passbands=tuple(passbands), stopbands=limits.stopbands)
