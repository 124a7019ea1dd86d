"""The report of a fit: one HTML page that needs no other file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from matplotlib.axes import Axes

from sawbench.analysis.measured.measurement import parameter_name, parameter_names
from sawbench.analysis.measured.resonator.connections import admittances
from sawbench.analysis.measured.time_domain import evenly_spaced
from sawbench.fitting import wording
from sawbench.fitting.bench.parameters import lone_resonator
from sawbench.fitting.bench.traces import Entry
from sawbench.fitting.result import FitResult, JointFit
from sawbench.geometry import Grating
from sawbench.geometry.measures import transit_time
from sawbench.models.account import effect_account
from sawbench.models.model import Model
from sawbench.report.charts import chart
from sawbench.report.page import Chart, render
from sawbench.report.plots.fit_plots import (
    Comparison,
    plot_admittances,
    plot_dies,
    plot_differences,
    plot_levels,
    plot_phases,
    plot_residual,
    plot_times,
)

_FEWEST_IN_DETAIL = 8
_WEAKEST_PATH = 0.3
"""Of the strongest transmission: a weaker one is leakage, and gets one small plot."""
_MOST_PATHS, _MOST_OTHERS = 3, 12


def fit_report(result: FitResult, source: str = "") -> str:
    """Return a self-contained HTML page: causes, responses and parameters. `source` names the data."""
    paths, others = _entries(result)
    return render(
        "fit.html",
        title=result.nominal.name.strip() or "SAW device",
        result=result,
        source=source,
        kind=wording.data_kind(result),
        headline=wording.headline(result),
        percent=wording.percent,
        rows=wording.parameter_rows(result),
        traces=", ".join(parameter_names(result.measurement.measured)),
        frequency=[*_admittance_charts(result), *(each for path in paths for each in _frequency_charts(result, path))],
        others=[_levels(result, entry) for entry in others],
        time=_time_charts(result, _comparison(result, paths[0]), parameter_name(*paths[0])),
        residual=_residual_charts(result),
        effects=effect_account(Model.select(result.model, result.ideal), result.device),
    )


def joint_report(result: JointFit, sources: Sequence[str], pages: Sequence[str]) -> str:
    """Return the page of a fit to several dies. `sources` names the data of each, and `pages` its own report."""
    headings, agreements = wording.agreement_table(result)
    charts = [
        _admittance_charts(die) or [_levels(die, entry) for entry in [*chain(*_entries(die))][:2]]
        for die in result.dies
    ]
    return render(
        "joint_fit.html",
        title=f"{len(result.dies)} dies on {result.calibration.substrate.name}",
        result=result,
        headline=wording.headline(result),
        headings=headings,
        agreements=agreements,
        rows=wording.parameter_rows(result),
        dies=list(zip(result.dies, map(wording.headline, result.dies), sources, pages, charts, strict=True)),
    )


def plot_fit(axes: Axes, result: FitResult) -> None:
    """Draw the data, the nominal and the fitted level of the strongest transmission, or else of the reflection."""
    entry = _entries(result)[0][0]
    plot_levels(axes, _comparison(result, entry), parameter_name(*entry))


def plot_joint_fit(axes: Axes, result: JointFit) -> None:
    """Draw the same for every die, one over the other."""
    plot_dies(axes, [_comparison(die, _entries(die)[0][0]) for die in result.dies])


def _entries(result: FitResult) -> tuple[list[Entry], list[Entry]]:
    """Return the traces that carry the signal, to be shown in detail, and the rest."""
    entries = [(int(row), int(column)) for row, column in np.argwhere(result.measurement.measured)]
    peaks = {entry: np.abs(result.measurement.network.s[:, *entry]).max() for entry in entries if entry[0] != entry[1]}
    main = [entry for entry, peak in peaks.items() if peak >= _WEAKEST_PATH * max(peaks.values())][:_MOST_PATHS]
    main = main or entries[:1]
    return main, [entry for entry in entries if entry not in main][:_MOST_OTHERS]


def _levels(result: FitResult, entry: Entry) -> Chart:
    name, depth = parameter_name(*entry), 50.0 if entry[0] == entry[1] else 90.0
    return chart(name, partial(plot_levels, comparison=_comparison(result, entry), name=name, depth=depth))


def _admittance_charts(result: FitResult) -> list[Chart]:
    """A resonator reflects nearly all, so its S-parameters hide both fr and fa."""
    measurement = result.measurement
    if not (lone_resonator(result.device) and measurement.has_phase):
        return []
    cables, curves = np.broadcast_to(result.cables, result.network.s.shape[:2]), []
    for network in (measurement.network, result.nominal_network, result.network):
        bare = network.copy()
        bare.s = network.s / (cables[:, :, None] * cables[:, None, :])
        with np.errstate(all="ignore"):
            curves.append(next(admittances(replace(measurement, network=bare)))[1])
    if not np.isfinite(curves).all():
        return []
    comparison = Comparison(result.network.f, curves[0], curves[1], curves[2], _label(result))
    return [
        chart("Admittance", partial(plot_admittances, comparison=comparison, real=False), "Without the cables."),
        chart("Conductance", partial(plot_admittances, comparison=comparison, real=True), "It shows where power goes."),
    ]


def _label(result: FitResult) -> str:
    return "Synthetic data" if result.synthetic else "Measured"


def _comparison(result: FitResult, entry: Entry) -> Comparison:
    networks = (result.measurement.network, result.nominal_network, result.network)
    data, nominal, fitted = (network.s[:, entry[0], entry[1]] for network in networks)
    return Comparison(result.network.f, data, nominal, fitted, _label(result))


def _frequency_charts(result: FitResult, entry: Entry) -> list[Chart]:
    main, name, has_phase = _comparison(result, entry), parameter_name(*entry), result.measurement.has_phase
    transmits = entry[0] != entry[1]
    caption = "The nominal device is drawn behind the same cables as the fitted one."
    charts = [chart(name, partial(plot_levels, comparison=main, name=name), caption, wide=True, height=4.0)]
    level = np.abs(main.fitted)
    # A passband is where the transmission is high, and a resonance where the reflection is low.
    signal = level if transmits else np.sqrt(level.max() - level)
    strong = main.frequencies[signal >= 0.7 * signal.max()]
    reach = (strong[-1] - strong[0]) * (0.0 if transmits else 2.0)
    detail = main.between(strong[0] - reach, strong[-1] + reach)
    if result.fits and len(detail.frequencies) >= _FEWEST_IN_DETAIL:
        charts.append(chart(f"{name}, close up", partial(plot_levels, comparison=detail, name=name, depth=40.0)))
        if has_phase:
            charts.append(chart(f"Phase of {name}, close up", partial(plot_phases, comparison=detail)))
    caption = (
        f"The size of the difference in {name}{'' if has_phase else ', in magnitude alone'}. Noise is a flat floor."
    )
    draw = partial(plot_differences, comparison=main, has_phase=has_phase)
    return [*charts, chart("Before and after", draw, caption, wide=True)]


def _time_charts(result: FitResult, main: Comparison, name: str) -> list[Chart]:
    if not (result.measurement.has_phase and evenly_spaced(main.frequencies)):
        return []
    device = result.device
    crossing = device.length / device.substrate.velocity
    rings = any(isinstance(element, Grating) for element in device.arrays)
    latest = transit_time(device) + max((echo.delay for echo in device.echoes), default=0.0)
    stop = max((12 if rings else 3.5) * crossing, 1.2 * latest)
    caption = f"The envelope of {name}, relative to the data's peak. An echo that the fit lacks stands out in green."
    return [
        chart("Main signal and echoes", partial(plot_times, comparison=main, stop=stop), caption, wide=True, height=3.6)
    ]


def _residual_charts(result: FitResult) -> list[Chart]:
    if not result.calibration.residual:
        return []
    at, level, phase = np.array(result.calibration.residual).T
    return [
        chart("Residual level", partial(plot_residual, x=at, y=level, ylabel="dB")),
        chart("Residual phase", partial(plot_residual, x=at, y=np.degrees(phase), ylabel="deg")),
    ]
