"""Transducers of unequal strips: their weights, their directivity and their cells."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from sawbench.analysis.limits import Band
from sawbench.analysis.response import level_db
from sawbench.arrays import ComplexArray, RealArray
from sawbench.design.result import DesignResult
from sawbench.geometry import Strips
from sawbench.geometry.measures import port_of
from sawbench.models.branches import Branches
from sawbench.models.constants.strip_metal import mean_wavelength
from sawbench.models.model import Model
from sawbench.models.waves.strip_row import ExactRow
from sawbench.report.charts import chart
from sawbench.report.page import Chart
from sawbench.report.plots.drawing import EARLIER, GRID, SECOND, TRACE, legend, style

_SMOOTHING = 1.2
"""In wavelengths: the standard deviation of the window over which strips add up to a weight."""
_CLOSE_UP = 8.0
"""Wavelengths."""
_POINTS = 301


def strip_charts(result: DesignResult) -> list[Chart]:
    """Return nothing unless the die is one track whose rows are strips."""
    die, track = result.device, result.device.tracks[0]
    if len(die.tracks) > 1 or len(track.rows) != 2 or not all(isinstance(each, Strips) for each in track.transducers):
        return []
    low, high = track.slant or (0.0, 2.0)
    share = float(np.clip((1 - low) / (high - low), 0, 1)) if track.slanted and low != high else 0.5
    surface, branches = Model.select(result.model, result.ideal).surface(die), Branches.of(track).channel(share)
    rows, span = [ExactRow.on(branches, places) for places in branches.rows], result.spec.passband_span
    names = ["Input" if port_of(die, row.longest.nodes) == 1 else "Output" for row in rows]
    channel = " In the channel that passes the centre frequency." * track.slanted

    def charts() -> Iterator[Chart]:
        weights = [_weights(row, *row.phasors(surface, span.centre)) for row in rows]
        for column, (title, label, caption) in enumerate(
            (
                (
                    "Sources",
                    "Source (of the strongest)",
                    "The wave that each wavelength launches at the centre frequency.",
                ),
                ("Reflectors", "Reflection a wavelength (%)", "Where the sign changes, two reflectors close a cavity."),
            )
        ):
            scale = 100 if column else 1 / max(np.abs(each[1][0]).max() for each in weights)
            traces = [(places, scale * values[column]) for places, values in weights]
            draw = partial(plot_weights, traces=traces, label=label)
            yield chart(f"{title} along the track", draw, caption + channel, wide=True, height=2.6)
        reach = 2 * span.centre * mean_wavelength(rows[0].longest) / np.ptp(rows[0].bounds)
        band = Band(span.centre, span.centre) if track.slanted else span
        frequencies = np.linspace(band.start - reach, band.stop + reach, _POINTS).clip(1.0)
        matrices = [row.pmatrix(surface, track.aperture, frequencies) for row in rows]
        ratios = matrices[0].rightward[0] / matrices[0].leftward[0], matrices[1].leftward[0] / matrices[1].rightward[0]
        draw = partial(plot_directivity, frequencies=frequencies, ratios=ratios, names=names, band=band)
        caption = "The wave towards the other transducer, over that into the absorber. A plain transducer has 0 dB."
        yield chart("Directivity", draw, caption + channel, wide=True, height=2.8)
        for name, row, (places, values) in zip(names, rows, weights, strict=True):
            draw = partial(plot_cells, row=row, middle=float(places[np.abs(values[0]).argmax()]))
            yield chart(f"{name} cells, around the strongest source", draw, height=2.2)

    return list(charts())


def _weights(row: ExactRow, sources: ComplexArray, reflections: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """Return places along a row, and both weights to a wavelength there, turned to be as nearly real as can be."""
    places, wavelength = np.linspace(row.bounds[0], row.bounds[-1], _POINTS), mean_wavelength(row.longest)
    window = np.exp(-0.5 * (np.subtract.outer(row.centres, places) / (_SMOOTHING * wavelength)) ** 2)
    weights = np.array([sources, reflections]) @ window / (_SMOOTHING * np.sqrt(2 * np.pi))
    weights *= np.exp(-0.5j * np.angle((weights**2).sum(axis=1, keepdims=True)))
    return places, weights * np.where(weights.real.sum(axis=1, keepdims=True) < 0, -1, 1)


def plot_weights(axes: Axes, traces: Sequence[tuple[RealArray, ComplexArray]], label: str) -> None:
    for number, (places, values) in enumerate(traces):
        hidden = "_" * bool(number)
        axes.fill_between(places * 1e3, values.real, color=TRACE, linewidth=0, label=hidden + "In phase")
        axes.plot(places * 1e3, values.imag, color=SECOND, linewidth=0.9, label=hidden + "In quadrature")
    style(axes, "Along the track (mm)", label)
    legend(axes)


def plot_directivity(
    axes: Axes, frequencies: RealArray, ratios: Sequence[ComplexArray], names: Sequence[str], band: Band
) -> None:
    axes.axvspan(band.start / 1e6, band.stop / 1e6, color=GRID, alpha=0.5, linewidth=0)
    for ratio, name, colour in zip(ratios, names, (TRACE, SECOND), strict=True):
        axes.plot(frequencies / 1e6, level_db(ratio), color=colour, linewidth=1.1, label=name)
    low, high = axes.get_ylim()
    axes.axhline(0, color=EARLIER, linewidth=0.8)
    axes.set(xlim=(frequencies[0] / 1e6, frequencies[-1] / 1e6), ylim=np.clip([low, high], (-15, 3), (-3, 25)))
    style(axes, "Frequency (MHz)", "Directivity (dB)")
    legend(axes)


def plot_cells(axes: Axes, row: ExactRow, middle: float) -> None:
    """Draw the strips to scale along the track, each reaching from its own bus bar."""
    half = _CLOSE_UP / 2 * mean_wavelength(row.longest)
    for live, colour, label, bottom, bar in (
        (True, SECOND, "+", 0.1, 1.0),
        (False, EARLIER, "\N{MINUS SIGN}", 0.0, -0.1),
    ):
        shown = (np.abs(row.centres - middle) < 1.1 * half) & (row.volts.any(axis=1) == live)
        axes.bar(row.centres[shown] * 1e6, 0.9, row.widths[shown] * 1e6, bottom, color=colour, linewidth=0)
        axes.axhspan(bar, bar + 0.1, color=colour, linewidth=0, label=f"{label} bus bar")
    axes.set(xlim=((middle - half) * 1e6, (middle + half) * 1e6), ylim=(-0.15, 1.15))
    style(axes, "Along the track (µm)", "", grid=False)
    axes.set_yticks([])
    legend(axes)
