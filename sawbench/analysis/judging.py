"""Judge a response against the bands of a specification."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from sawbench.analysis.bands import Trace, band_level, coverage_gap, level_error, phase_errors
from sawbench.analysis.limits import Band, Limits, Passband
from sawbench.analysis.response import FLOOR_DB, level_db
from sawbench.analysis.verdict import Check, Quantity, Verdict
from sawbench.analysis.wording import describe_band
from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import InputError

if TYPE_CHECKING:
    import skrf

TRANSITION_ALLOWANCE = 0.1
"""dB by which the response outside the bands may top the passbands without a warning."""


def judge(network: "skrf.Network", limits: Limits) -> Verdict:
    """Judge S21 of a network, in the reference impedances that it has."""
    if network.nports < 2:
        raise InputError("the data has one port, so no transmission to judge; give two-port data")
    return judge_response(network.f, network.s[:, 1, 0], limits)


def judge_response(frequencies: RealArray, s21: ComplexArray, limits: Limits) -> Verdict:
    """Judge complex S21 at frequencies in Hz, which may be uneven and in any order.

    A band that the data does not cover has no value and does not pass, and a warning says why. Loss and
    rejection refer to the highest point of all passbands, so they need every passband covered.
    """
    frequencies, s21 = _ordered(frequencies, s21)
    keys: dict[Band, str] = {band: f"passband[{i}]" for i, band in enumerate(limits.passbands)}
    keys |= {band: f"stopband[{i}]" for i, band in enumerate(limits.stopbands)}
    levels: dict[Band, Trace] = {}
    warnings = []
    for band, key in keys.items():
        if gap := coverage_gap(frequencies, s21, band):
            warnings.append(f"{key} ({describe_band(band)}) is not covered: {gap}")
        elif (level := band_level(frequencies, s21, band)).highest[1] > FLOOR_DB or band in limits.stopbands:
            levels[band] = level
        else:
            warnings.append(f"{key} ({describe_band(band)}) holds no signal: S21 is zero throughout")

    peak_at = peak = None
    if all(band in levels for band in limits.passbands):
        peak_at, peak = max((levels[band].highest for band in limits.passbands), key=lambda point: point[1])
    loss = None if peak is None else -peak

    checks: list[Check] = []
    for band in limits.passbands:
        if band.max_loss is not None:
            checks.append(Check(keys[band], band, "max_loss", band.max_loss, loss, peak_at))
        checks += _ripple_checks(keys[band], band, levels.get(band), frequencies, s21)
    for band in limits.stopbands:
        worst_at = rejection = None
        if peak is not None and band in levels:
            worst_at, worst = levels[band].highest
            rejection = peak - worst
        checks.append(Check(keys[band], band, "rejection", band.rejection, rejection, worst_at))

    transition_peak = None
    if peak is not None and (outside := _highest_outside(frequencies, s21, limits)):
        transition_peak = outside[1] - peak
        if transition_peak > TRANSITION_ALLOWANCE:
            warnings.append(
                f"the response at {outside[0] / 1e6:.6g} MHz, outside every band, is "
                f"{transition_peak:.2f} dB above the highest point of the passbands"
            )
    return Verdict(tuple(checks), loss, transition_peak, tuple(warnings))


def _ordered(frequencies: RealArray, s21: ComplexArray) -> tuple[RealArray, ComplexArray]:
    frequencies, s21 = np.asarray(frequencies, dtype=float), np.asarray(s21, dtype=complex)
    if frequencies.ndim != 1 or frequencies.shape != s21.shape:
        problem = f"has shape {s21.shape} and frequencies {frequencies.shape}; give one to each frequency"
        raise InputError(problem, "s21")
    if not np.isfinite(frequencies).all():
        raise InputError("must all be finite numbers", "frequencies")
    if np.any(frequencies[1:] < frequencies[:-1]):
        order = np.argsort(frequencies, kind="stable")
        return frequencies[order], s21[order]
    return frequencies, s21


def _ripple_checks(
    key: str, band: Passband, level: Trace | None, frequencies: RealArray, s21: ComplexArray
) -> Iterator[Check]:
    error = phase = delay = None
    if level is not None:
        error = level_error(level, band)
        if band.phase_ripple is not None or band.delay_ripple is not None:
            phase, delay = phase_errors(frequencies, s21, band)
    traces: dict[Quantity, Trace | None] = {"ripple": error, "phase_ripple": phase, "delay_ripple": delay}
    for quantity, trace in traces.items():
        if (limit := getattr(band, quantity)) is not None:
            value, where = (None, None) if trace is None else (trace.spread, trace.outlier)
            yield Check(key, band, quantity, limit, value, where)


def _highest_outside(frequencies: RealArray, s21: ComplexArray, limits: Limits) -> tuple[float, float] | None:
    outside = np.isfinite(s21)
    for band in limits.bands:
        outside[np.searchsorted(frequencies, band.start) : np.searchsorted(frequencies, band.stop, "right")] = False
    return Trace(frequencies[outside], level_db(s21[outside])).highest if outside.any() else None
