"""One picture of a yield study: the spread of the response, and of each margin with what causes it."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sawbench.analysis.wording import display_unit
from sawbench.report.plots.drawing import (
    EARLIER,
    FONT_SIZE,
    INK,
    MET,
    MISSED,
    MUTED,
    SECOND,
    TRACE,
    WIDE,
    legend,
    panel,
    png,
    printable,
    style,
)
from sawbench.report.plots.response_plots import Response, plot_limits
from sawbench.tolerances.result import YieldResult
from sawbench.tolerances.wording import describe_tolerances, headline, limit_name, percent

_HEADER, _MASK, _ROW = 0.95, 3.4, 1.9
_MAX_ROWS = 6


def yield_png(result: YieldResult) -> bytes:
    """Return a PNG with a row for each limit, those that most parts miss first."""
    shown = result.ranking[:_MAX_ROWS]
    height = _HEADER + _MASK + _ROW * len(shown)
    figure = Figure(figsize=(WIDE, height))
    plot_envelope(panel(figure, 0, _ROW * len(shown), WIDE, _MASK), result)
    for row, limit in enumerate(shown[::-1]):
        plot_margins(panel(figure, 0, row * _ROW, 0.56 * WIDE, _ROW), result, limit)
        plot_sensitivities(panel(figure, 0.59 * WIDE, row * _ROW, 0.41 * WIDE, _ROW), result, limit)
    model = f"{'ideal ' if result.ideal else ''}{result.model} model"
    for down, words, size, colour, weight in (
        (0.34, printable(result.limits.name or result.device.name or "SAW filter", 66), 12, INK, "bold"),
        (0.6, headline(result), 10.5, INK, "normal"),
        (0.82, f"{describe_tolerances(result.tolerances).replace('+-', '±')}; {model}", 8, MUTED, "normal"),
    ):
        figure.text(
            0.07, 1 - down / height, words, size=size, color=colour, weight=weight, parse_math=False, usetex=False
        )
    return png(figure)


def plot_envelope(axes: Axes, result: YieldResult) -> None:
    """Draw the nominal response against its mask, over the range that the parts cover."""
    low, high = result.envelope
    axes.fill_between(result.frequencies / 1e6, low, high, color=SECOND, alpha=0.55, linewidth=0, label="All parts")
    nominal = Response(result.frequencies, 10 ** (result.response / 20) + 0j, "Nominal")
    own = tuple(check for check in result.nominal.checks if result.limits.keyed.get(check.key) == check.band)
    plot_limits(axes, [nominal], result.limits, replace(result.nominal, checks=own))


def plot_margins(axes: Axes, result: YieldResult, limit: int) -> None:
    """Draw a histogram of one margin, with a bin edge at zero so that no bar holds both good and bad parts."""
    check = result.nominal.checks[limit]
    unit, scale = display_unit(check)
    margins = result.margins[:, limit] * scale
    margins = margins[np.isfinite(margins)]
    nominal, corner = (check.margin or 0.0) * scale, result.worst_corner(limit).margins[limit] * scale
    width = max(float(np.ptp([*margins, nominal, corner])), 1e-3 * check.limit * scale) / 50
    bins, counts = np.unique(np.floor(margins / width), return_counts=True)
    colours = [MISSED if each < 0 else MET for each in bins]
    axes.bar(bins * width, counts, width, align="edge", color=colours, edgecolor=colours, linewidth=0.6)
    # Clear of the frame, where a lone part would not show.
    axes.set_ylim(bottom=-0.03 * counts.max(initial=1))
    axes.axvline(nominal, color=TRACE, linewidth=1.2, label="Nominal")
    axes.axvline(corner, color=INK, linewidth=1.0, linestyle=":", label="Worst corner")
    style(axes, f"Margin ({unit}): {limit_name(check)}", "Parts")
    legend(axes)
    missed = result.failures[limit]
    words, colour = (f"{percent(missed / result.samples)} miss", MISSED) if missed else ("None miss", MET)
    axes.text(1, 1.04, words, color=colour, size=FONT_SIZE, weight="bold", ha="right", transform=axes.transAxes)


def plot_sensitivities(axes: Axes, result: YieldResult, limit: int) -> None:
    """Draw how one margin changes with each cause alone at its two ends."""
    unit, scale = display_unit(result.nominal.checks[limit])
    causes = list(result.sensitivities)
    style(axes, f"Change in that margin ({unit})", "")
    places = -np.arange(len(causes))
    for end, (label, colour) in enumerate((("Low end", EARLIER), ("High end", TRACE))):
        changes = [result.sensitivities[cause][end, limit] * scale for cause in causes]
        axes.barh(places + 0.19 - 0.38 * end, changes, 0.38, color=colour, label=label)
    axes.axvline(0, color=INK, linewidth=0.7)
    axes.set_yticks(places, [cause.replace("_", " ") for cause in causes])
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    if causes:
        legend(axes)
