"""The verdict on a measurement, which may lack phase or a direction, and is one sweep at one temperature."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sawbench.analysis.judging import judge_signals, unjudged_curves
from sawbench.analysis.limits import Limits
from sawbench.analysis.measured.delay import Delay, band_delay
from sawbench.analysis.measured.filter_figures import filter_figures
from sawbench.analysis.measured.measurement import S12_FOR_S21, Measurement, require_acoustic
from sawbench.analysis.measured.passivity import passivity_warnings
from sawbench.analysis.measured.ports import Choice, parse_ports, select_ports, stronger_path
from sawbench.analysis.response import level_db
from sawbench.analysis.signals import Signals, network_signals
from sawbench.analysis.verdict import GAIN_ALLOWANCE, Verdict
from sawbench.analysis.wording import NO_LIMIT, check_row, describe_range, engineering
from sawbench.errors import InputError
from sawbench.geometry.ports import PART_UNITS

if TYPE_CHECKING:
    import skrf

_SAFE_TIME_RANGE = 10.0
"""Over a limit on delay. No part misses its limit by so much."""


def check_measurement(
    data: "Measurement | skrf.Network",
    limits: Limits,
    impedances: tuple[float, float] | None = None,
    *,
    ports: Choice | None = None,
) -> Verdict:
    """Judge the data in its own reference impedances, and warn if those are not `impedances`.

    It may hold every pin of a balanced port, or be a duplexer's, as for `judge`. `ports` chooses the input and
    the output, or transmitter, antenna and receiver, as for `select_ports`. A limit that the data cannot vouch for has
    no value and does not pass.
    """
    measurement, balanced = _chosen(Measurement.of(data), ports)
    require_acoustic(measurement)
    s, measured = measurement.network.s, measurement.measured
    either_way = np.where(measured, s, np.where(measured.T, s.mT, np.nan))
    signals = network_signals(
        measurement.network, either_way, limits, has_phase=measurement.has_phase, balanced=balanced
    )
    if np.isnan(signals.s21).all():
        raise InputError(
            "has no transmission between ports 1 and 2 to judge; measure S21, or choose others with --ports"
        )
    verdict = judge_signals(signals, limits)
    warnings = [*verdict.warnings, *_termination_warnings(signals, limits, impedances)]
    if not verdict.has_gain:
        warnings += passivity_warnings(measurement)
        verdict = replace(verdict, gain_elsewhere=bool(np.nanmax(level_db(signals.s21)) > GAIN_ALLOWANCE))
    if ports is None and not (signals.pins or signals.leakage is not None) and (path := stronger_path(measurement)):
        warnings.append(path)
    if measurement.path == (0, 1):
        warnings.append(S12_FOR_S21)
    if signals.has_phase and not isinstance(figures := filter_figures(signals.frequencies, signals.s21), str):
        delay = band_delay(signals.frequencies, signals.s21, figures.edges[3])
        verdict, doubts = _with_delay_in_doubt(verdict, delay)
        warnings += [*delay.warnings, *doubts]
    if not verdict.checks:
        warnings.append(NO_LIMIT)
    warnings += [*_sweep_warnings(signals, limits, verdict), *unjudged_curves(limits)]
    own = [f"{key} ({describe_range(band.temperature)} degC)" for key, band in limits.keyed.items() if band.temperature]
    if own:
        warnings.append(
            f"every band was judged on this one sweep, whatever its own range of temperature: {', '.join(own)}; "
            "such a band's result counts only if the sweep was taken within its range"
        )
    return replace(verdict, warnings=tuple(warnings))


def _chosen(measurement: Measurement, ports: Choice | None) -> tuple[Measurement, list[bool]]:
    """Return the chosen pins in order, and which ports are pairs of them, if any are."""
    if ports is None and not measurement.pins:
        return measurement, []
    chosen = parse_ports(measurement.pins if ports is None else ports, measurement.ports)
    balanced = [len(port) == 2 for port in chosen]
    if any(balanced) and len(chosen) not in (2, 3):
        raise InputError("must name an input and an output, or a transmitter, an antenna and a receiver", "--ports")
    return select_ports(measurement, [pin for port in chosen for pin in port]), balanced if any(balanced) else []


def _with_delay_in_doubt(verdict: Verdict, delay: Delay) -> tuple[Verdict, list[str]]:
    """A sweep shows a delay only up to multiples of one over its step, and the least of them would meet any limit."""
    checks, doubts = [], []
    for check in verdict.checks:
        met = check.quantity == "max_delay" and check.passed
        checks.append(replace(check, value=None) if met and delay.folded else check)
        if met and delay.folded:
            doubts.append(f"{check.name} cannot be judged: the data does not show the whole delay")
        elif met and delay.time_range < _SAFE_TIME_RANGE * check.limit:
            more = engineering(delay.time_range, "s")
            doubts.append(f"{check.name} is met only if the step hides no multiple of {more}; sweep more finely")
    return replace(verdict, checks=tuple(checks)), doubts


def _termination_warnings(signals: Signals, limits: Limits, impedances: tuple[float, float] | None) -> Iterator[str]:
    if impedances and signals.references and not np.allclose(signals.references, impedances, rtol=1e-4):
        first, second = (reference.real for reference in signals.references)
        yield (
            f"the data is judged in its own reference impedances, {first:g} and {second:g} "
            f"ohm, but the specification's ports are {impedances[0]:g} and {impedances[1]:g} ohm"
        )
    for key, port in (("input", limits.input), ("output", limits.output)):
        if part := port.parallel:
            value = engineering(part.value, PART_UNITS[part.kind])
            yield f"{key}.parallel ({value}) is not added: the data is taken to hold it already"


def _sweep_warnings(signals: Signals, limits: Limits, verdict: Verdict) -> Iterator[str]:
    """Name the limits whose outcome hangs on the step, through noise or through a ripple that it does not resolve."""
    count = len(signals.frequencies)
    halved = judge_signals(signals.at(np.union1d(np.arange(0, count, 2), [count - 1])), limits)
    for check, coarse in zip(verdict.checks, halved.checks, strict=True):
        if check.value is None or coarse.value is None or check.margin is None:
            continue
        if abs(coarse.value - check.value) > abs(check.margin):
            yield (
                f"{check.name} depends on the sweep by more than its margin: every second point "
                f"alone gives {check_row(coarse).value}; sweep in finer steps, or average if the trace is noisy"
            )
