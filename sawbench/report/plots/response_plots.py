"""S21 against its limits, drawn on axes that the caller passes. Frequencies come in Hz and show in MHz."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sawbench.analysis.bands import (
    Trace,
    band_group_delay,
    band_level,
    coverage_gap,
    delay_error,
    level_error,
    phase_error,
)
from sawbench.analysis.limits import Limits, Passband
from sawbench.analysis.response import level_db
from sawbench.analysis.verdict import Check, Verdict
from sawbench.analysis.wording import check_row
from sawbench.arrays import ComplexArray, RealArray
from sawbench.report.plots.drawing import FONT_SIZE, INK, MET, MISSED, MUTED, SECOND, TRACE, decimate, legend, style

_FREQUENCY = "Frequency (MHz)"
_MAX_LABELS = 6
_FLOORS = {
    "max_loss": ("Loss limit, for the peak", "--"),
    "max_attenuation": ("Passband floor", "-"),
    "within": ("Passband floor", "-"),
}
"""The name and the line of each limit that the level must reach."""


@dataclass(frozen=True, eq=False)
class Response:
    """S21 and how to draw it. Where a plot takes several, the limits are set about the last."""

    frequencies: RealArray
    s21: ComplexArray
    label: str = "S21"
    colour: str = TRACE

    def covers(self, band: Passband) -> bool:
        return coverage_gap(self.frequencies, self.s21, band) is None


def plot_limits(axes: Axes, responses: Sequence[Response], limits: Limits, verdict: Verdict) -> None:
    """Draw the whole sweep with the stopband mask, the limits on loss and the worst point of each stopband."""
    frequencies, level = responses[-1].frequencies, level_db(responses[-1].s21)
    highest = float(np.nanmax(level))
    peak = highest if verdict.loss is None else -verdict.loss
    for response in responses:
        _line(axes, response, response.frequencies, level_db(response.s21), 1.0)
    for index, band in enumerate(limits.passbands):
        label, edges = "_" if index else "Passband", (band.start / 1e6, band.stop / 1e6)
        axes.axvspan(*edges, color=MET, alpha=0.1, linewidth=0 if band.width else 2, label=label)

    floors = _draw_floors(axes, verdict.checks, peak)
    stops = [check for check in verdict.checks if check.quantity in ("rejection", "attenuation")]
    # A band with both limits shows the one that binds.
    stops = list({check.key: check for check in sorted(stops, key=lambda check: -_level(check, peak))}.values())
    depth = max((peak - _level(check, peak) for check in stops), default=40.0)
    bottom = min([peak - max(depth, 0.0) - 30, *(floor - 5 for floor in floors)])
    top = max([highest + 8, *(floor + 5 for floor in floors)])
    for check in stops:
        edges, mask = (check.band.start / 1e6, check.band.stop / 1e6), _level(check, peak)
        colour, label = _look(axes, check, "Stopband mask")
        axes.fill_between(edges, mask, 100, color=colour, alpha=0.14, linewidth=0, label=label)
        axes.plot(np.repeat(edges, 2), [100, mask, mask, 100], color=colour, linewidth=1.0)
        if check.margin is None or check.frequency is None or not frequencies[0] <= check.frequency <= frequencies[-1]:
            continue
        worst, ink = mask - check.margin, INK if check.passed else MISSED
        bottom = min(bottom, max(worst, peak - 200) - 12)
        axes.plot(check.frequency / 1e6, worst, "o", color=ink, markersize=3.5, zorder=4, clip_on=False)
        low, high = max(check.band.start, frequencies[0]), min(check.band.stop, frequencies[-1])
        nested = any(other.band.start < (low + high) / 2 < other.band.stop for other in stops if other is not check)
        if high - low > 0.11 * (frequencies[-1] - frequencies[0]) and len(stops) <= _MAX_LABELS and not nested:
            row = check_row(check)
            words = f"{row.value} {'down' if check.quantity == 'rejection' else 'of loss'}\n{row.limit}"
            height = min(max(mask, worst) + 3, top - 12)
            axes.text((low + high) / 2e6, height, words, color=ink, size=FONT_SIZE, ha="center", va="bottom")
    axes.set(xlim=(frequencies[0] / 1e6, frequencies[-1] / 1e6), ylim=(bottom, top))
    style(axes, _FREQUENCY, "|S32| (dB)" if responses[-1].label == "S32" else "|S21| (dB)")
    legend(axes)


def plot_passband(axes: Axes, responses: Sequence[Response], band: Passband, verdict: Verdict | None = None) -> None:
    """Draw a passband with the top of its skirts, its wanted shape, and the floors that the verdict sets in it."""
    low, high = band.start - 0.5 * band.width, band.stop + 0.5 * band.width
    last = responses[-1]
    level = band_level(last.frequencies, last.s21, band)
    top = level.highest[1]
    for response in responses:
        near = (response.frequencies >= low) & (response.frequencies <= high)
        levels = level_db(response.s21[near])
        _line(axes, response, response.frequencies[near], levels)
        top = max(top, float(np.nanmax(levels)))
    if band.shape:
        wanted = band.shape_db(level.frequencies) + _middle(level_error(level, band).values)
        axes.plot(level.frequencies / 1e6, wanted, "--", color=SECOND, linewidth=1.2, label="Wanted shape", zorder=4)
    axes.axvspan(band.start / 1e6, band.stop / 1e6, color=MET, alpha=0.1, linewidth=0, label="Passband")
    floors = []
    if verdict is not None and verdict.loss is not None:
        own = [check for check in verdict.checks if check.band == band and check.quantity != "max_loss"]
        floors = _draw_floors(axes, own, -verdict.loss)
    bottom = min([level.values.min() - 6, *(floor - 1 for floor in floors)])
    axes.set(xlim=(max(low, 0.0) / 1e6, high / 1e6), ylim=(bottom, max([top, *floors]) + 1))
    style(axes, _FREQUENCY, "|S32| (dB)" if responses[-1].label == "S32" else "|S21| (dB)")
    legend(axes)


def plot_ripple(axes: Axes, responses: Sequence[Response], band: Passband) -> None:
    """Draw the level less the wanted shape, centred between its extremes, within the ripple limit."""
    errors = [level_error(band_level(each.frequencies, each.s21, band), band) for each in responses]
    centred = [Trace(error.frequencies, error.values - _middle(error.values)) for error in errors]
    _within_limit(axes, responses, centred, band.ripple, 1.0, "dB", 0.01)
    _finish(axes, band, "Level less wanted shape (dB)" if band.shape else "Level ripple (dB)")


def plot_phase(axes: Axes, responses: Sequence[Response], band: Passband) -> None:
    """Draw the deviation from the best straight line, after the wanted delay is subtracted."""
    errors = [phase_error(each.frequencies, each.s21, band) for each in responses]
    _within_limit(axes, responses, errors, band.phase_ripple, 180 / np.pi, "°", 0.1)
    _finish(axes, band, "Phase less wanted phase (°)" if band.delay else "Phase deviation (°)")


def plot_delay(axes: Axes, responses: Sequence[Response], band: Passband) -> None:
    """Draw the group delay, with its limit about the wanted curve."""
    delays = [band_group_delay(each.frequencies, each.s21, band) for each in responses]
    errors = [delay_error(delay, band) for delay in delays if delay is not None]
    wanted = [band.group_delay(error.frequencies) for error in errors]
    _within_limit(axes, responses, errors, band.delay_ripple, 1e9, "ns", 1.0, wanted)
    if band.delay:
        curve = (wanted[-1] + _middle(errors[-1].values)) * 1e9
        axes.plot(errors[-1].frequencies / 1e6, curve, "--", color=SECOND, linewidth=1.2, label="Wanted")
    if band.max_delay is not None:
        longest = max(delay.highest[1] for delay in delays[-1:] if delay is not None)
        _bound(axes, band.max_delay * 1e9, f"At most {band.max_delay * 1e9:.5g} ns", longest <= band.max_delay)
    _finish(axes, band, "Group delay (ns)")


def plot_return_loss(axes: Axes, reflections: Sequence[Response], band: Passband) -> None:
    """Draw the return loss at each port, with the tighter of the band's `return_loss` and `vswr`."""
    levels = [band_level(each.frequencies, each.s21, band) for each in reflections]
    for reflection, level in zip(reflections, levels, strict=True):
        _line(axes, reflection, level.frequencies, -level.values)
    bounds = [(band.return_loss, f"At least {band.return_loss:g} dB")] if band.return_loss else []
    if band.vswr:
        bounds.append((-float(level_db(np.array((band.vswr - 1) / (band.vswr + 1)))), f"VSWR {band.vswr:g}"))
    axes.set_ylim(0, min(1 - min(level.lowest[1] for level in levels), 40.0))
    if bounds:
        _bound(axes, *max(bounds), -max(level.highest[1] for level in levels) >= max(bounds)[0])
    _finish(axes, band, "Return loss (dB)")


def plot_isolation(axes: Axes, leakage: Response, bands: Sequence[Passband]) -> None:
    """Draw what passes from a duplexer's transmitter to its receiver, with each band's limit."""
    low, high = min(band.start for band in bands), max(band.stop for band in bands)
    near = np.abs(leakage.frequencies - (low + high) / 2) <= 0.7 * (high - low)
    _line(axes, leakage, leakage.frequencies[near], level_db(leakage.s21[near]))
    for index, band in enumerate(bands):
        edges = band.start / 1e6, band.stop / 1e6
        axes.axvspan(*edges, color=MET, alpha=0.1, linewidth=0, label="_" if index else "Passband")
        if band.isolation:
            label = "_" if "Limit" in axes.get_legend_handles_labels()[1] else "Limit"
            axes.plot(edges, [-band.isolation] * 2, color=MUTED, linewidth=1.1, label=label)
    axes.set(xlim=leakage.frequencies[near][[0, -1]] / 1e6, ylim=(max(axes.get_ylim()[0], -110), None))
    style(axes, _FREQUENCY, "|S31| (dB)")
    legend(axes)


def _level(check: Check, peak: float) -> float:
    """Return the level in dB at which a limit on S21 lies."""
    return (peak if check.quantity in ("rejection", "within") else 0.0) - check.limit


def _look(axes: Axes, check: Check, name: str) -> tuple[str, str]:
    """Return the colour of a limit, and its entry in the legend unless that is there already."""
    name += "" if check.passed else ", missed"
    return MUTED if check.passed else MISSED, "_" if name in axes.get_legend_handles_labels()[1] else name


def _draw_floors(axes: Axes, checks: Sequence[Check], peak: float) -> list[float]:
    """Draw the limits that the level must reach, and return their levels in dB."""
    floors = []
    for check in checks:
        if check.quantity in _FLOORS:
            name, line = _FLOORS[check.quantity]
            colour, label = _look(axes, check, name)
            floors.append(_level(check, peak))
            edges = check.band.start / 1e6, check.band.stop / 1e6
            marker = "^" if edges[0] == edges[1] else ""
            axes.plot(edges, floors[-1:] * 2, marker + line, color=colour, linewidth=1.1, markersize=4, label=label)
    return floors


def _bound(axes: Axes, value: float, label: str, met: bool) -> None:
    """Draw a limit across the plot, and make room for it."""
    low, high = axes.get_ylim()
    room = 0.06 * (max(high, value) - min(low, value))
    axes.axhline(value, color=MET if met else MISSED, linewidth=1.1, linestyle="--", label=label)
    axes.set_ylim(min(low, value - room), max(high, value + room))


def _within_limit(
    axes: Axes,
    responses: Sequence[Response],
    errors: Sequence[Trace],
    limit: float | None,
    scale: float,
    unit: str,
    least_span: float,
    wanted: Sequence[RealArray] | None = None,
) -> None:
    """Draw errors on top of what is `wanted`, and a peak-to-peak limit as a corridor centred on the last."""
    unit = unit if unit == "°" else f" {unit}"
    wanted = wanted or [np.zeros_like(error.values) for error in errors]
    shown = []
    for response, error, base in zip(responses, errors, wanted, strict=True):
        shown.append((error.values + base) * scale)
        spread = np.format_float_positional(round(error.spread * scale, 4), 3, fractional=False, trim="-")
        _line(axes, response, error.frequencies, shown[-1], suffix=f": {spread}{unit} p-p")
    if limit is not None:
        colour = MET if errors[-1].spread <= limit else MISSED
        for side, label in ((-0.5, f"Limit: {limit * scale:.5g}{unit}"), (0.5, "_")):
            shown.append((wanted[-1] + _middle(errors[-1].values) + side * limit) * scale)
            axes.plot(*decimate(errors[-1].frequencies / 1e6, shown[-1]), color=colour, linewidth=1.1, label=label)
    values = np.concatenate(shown)
    reach = 0.62 * max(float(np.ptp(values)), least_span)
    axes.set_ylim(_middle(values) - reach, _middle(values) + reach)


def _finish(axes: Axes, band: Passband, ylabel: str) -> None:
    axes.set_xlim(band.start / 1e6, band.stop / 1e6)
    style(axes, _FREQUENCY, ylabel)
    legend(axes)


def _line(
    axes: Axes,
    response: Response,
    frequencies: RealArray,
    values: RealArray,
    width: float = 1.3,
    suffix: str = "",
) -> None:
    x, y = decimate(frequencies / 1e6, values)
    axes.plot(x, y, color=response.colour, linewidth=width, label=response.label + suffix, zorder=3)


def _middle(values: RealArray) -> float:
    return float(values.max() + values.min()) / 2
