"""The part of a report about a die's resonators: the circuit, their admittances, and a table."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from sawbench.analysis.limits import Band
from sawbench.analysis.response import level_db
from sawbench.analysis.wording import engineering
from sawbench.design.resonant.tracks import EquivalentCircuit, TrackFigures
from sawbench.design.result import DesignResult
from sawbench.geometry import Grating
from sawbench.geometry.nodes import GROUND
from sawbench.report import device_facts
from sawbench.report.charts import chart
from sawbench.report.page import Chart
from sawbench.report.plots.drawing import MET, SECOND, TRACE, decimate, legend, printable, style
from sawbench.report.plots.response_plots import Response, plot_limits
from sawbench.report.plots.schematic_plot import plot_schematic, schematic_height

_COUPLED_SYMBOL = (
    " A coupled track has a centre transducer (blue), two outer ones (orange) and gratings (grey). Each transducer's"
    " second bus bar goes to ground, or to the other pin of a balanced port. Where two nodes are named, each outer"
    " transducer has its own."
)
_COUPLED_ADMITTANCE = " That of a coupled track is its centre transducer's, with the others shorted, here and below."


def resonator_charts(result: DesignResult) -> list[Chart]:
    """Return the schematic, and for each filter its tracks' admittances under its response."""
    if not result.tracks:
        return []
    if circuit := result.equivalent_circuit:
        [track], views = result.tracks, []
        for title, reach in (("Around the resonance", 6 / circuit.q), ("The whole stopband of the gratings", 1.0)):
            draw = partial(plot_resonance, track=track, circuit=circuit, reach=reach)
            views.append(chart(title, draw, wide=True))
        return views
    draw = partial(plot_schematic, die=result.device, port_names=result.port_names)
    legend_of_circuit = "Inner nodes are named in italics." + _COUPLED_SYMBOL * any(map(_coupled, result.tracks))
    height = schematic_height(result.device, result.port_names)
    charts = [chart("The circuit", draw, legend_of_circuit, wide=True, height=height)]
    for path in result.paths:
        tracks = [each for each in result.tracks if each.track.name.startswith(path.name)]
        ends = tracks[0].frequencies[[0, -1]]
        near = (result.network.f >= ends[0]) & (result.network.f <= ends[1])
        view = Response(result.network.f[near], result.network.s[near, path.source + 1, path.source], path.label)
        caption = "Of each track alone." + _COUPLED_ADMITTANCE * any(map(_coupled, tracks))
        charts += [
            chart(
                path.titled("The response"),
                partial(plot_limits, responses=[view], limits=path.spec, verdict=path.verdict),
                wide=True,
            ),
            chart(
                path.titled("Admittances"),
                partial(plot_admittances, tracks=tracks, bands=path.spec.passbands),
                caption,
                wide=True,
            ),
        ]
    return charts


def plot_admittances(axes: Axes, tracks: Sequence[TrackFigures], bands: Sequence[Band]) -> None:
    """Draw |Y| of each track: shades of orange for those to ground, and of blue for the others."""
    grounded = [GROUND in _nodes(each) and len(_nodes(each)) == 2 for each in tracks]
    for number, (each, shunt) in enumerate(zip(tracks, grounded, strict=True)):
        shade = 0.95 - 0.55 * grounded[:number].count(shunt) / max(grounded.count(shunt) - 1, 1)
        label = printable(each.track.name.removeprefix("tx ").removeprefix("rx "), 12)
        label = label.replace("series ", "s").replace("shunt ", "p") if len(tracks) > 9 else label
        colour = colormaps["Oranges" if shunt else "Blues"](shade)
        axes.plot(
            *decimate(each.frequencies / 1e6, level_db(each.admittance)), color=colour, linewidth=1.1, label=label
        )
    for band in bands:
        axes.axvspan(band.start / 1e6, band.stop / 1e6, color=MET, alpha=0.1, linewidth=0)
    axes.set_xlim(*tracks[0].frequencies[[0, -1]] / 1e6)
    style(axes, "Frequency (MHz)", "|Y| (dB S)")
    legend(axes, len(tracks))


def plot_resonance(axes: Axes, track: TrackFigures, circuit: EquivalentCircuit, reach: float = 1.0) -> None:
    """Draw a one-port's admittance within a relative `reach` of its resonance, and that of its equivalent circuit."""
    near = np.abs(track.frequencies / circuit.resonance - 1) <= reach
    frequencies, admittance = track.frequencies[near], track.admittance[near]
    for values, colour, line, label in (
        (admittance, TRACE, "-", "|Y| of the track"),
        (admittance.real, MET, "-", "Its conductance"),
        (circuit.admittance(frequencies), SECOND, "--", "|Y| of the equivalent circuit"),
    ):
        axes.plot(*decimate(frequencies / 1e6, level_db(values)), line, color=colour, linewidth=1.2, label=label)
    axes.set_xlim(*frequencies[[0, -1]] / 1e6)
    style(axes, "Frequency (MHz)", "Admittance (dB S)")
    legend(axes)


def resonator_rows(tracks: Sequence[TrackFigures]) -> list[tuple[str, ...]]:
    """Return a heading row and one row to a track, or nothing."""
    heading = ("Track", "Nodes", "Fingers", "Pitch, µm", "Gratings", "Aperture", "Capacitance", "Resonance, MHz")
    rows: list[tuple[str, ...]] = [(*heading, "Antiresonance, MHz", "Power, mW", "W/mm²")]
    for each in tracks:
        pieces, grating = each.track.transducers, next(e for e in each.track.arrays if isinstance(e, Grating))
        pitches = sorted({piece.pitch * 1e6 for piece in pieces})
        fingers = (sum(piece.electrodes for piece in run) for _, run in groupby(pieces, lambda piece: piece.nodes))
        rows.append(
            (
                each.track.name,
                ",\N{NO-BREAK SPACE}".join(sorted(_nodes(each), key=lambda node: node == GROUND)),
                "+".join(map(str, fingers)),
                " to ".join(dict.fromkeys(f"{pitch:.5g}" for pitch in (pitches[0], pitches[-1]))),
                f"{grating.electrodes} × {grating.pitch * 1e6:.5g} µm",
                device_facts.length(each.track.aperture),
                engineering(float(f"{each.capacitance:.3g}"), "F"),
                *(", ".join(f"{mode / 1e6:.2f}" for mode in some) for some in each.modes),
                f"{each.power * 1e3:.1f}",
                f"{each.power_density / 1e6:.2f}",
            )
        )
    return rows if tracks else []


def circuit_rows(circuit: EquivalentCircuit) -> list[tuple[str, str]]:
    return [
        ("Series resonance", f"{circuit.resonance / 1e6:.8g} MHz"),
        ("Motional resistance", engineering(circuit.resistance, "Ω")),
        ("Motional inductance", f"{circuit.inductance * 1e6:.6g} µH"),
        ("Motional capacitance", f"{circuit.capacitance * 1e15:.6g} fF"),
        ("Static capacitance", engineering(circuit.static_capacitance, "F")),
        ("Unloaded Q", f"{circuit.q:,.0f}"),
    ]


def _coupled(figures: TrackFigures) -> bool:
    return len(_nodes(figures)) > 2


def _nodes(figures: TrackFigures) -> dict[str, None]:
    return dict.fromkeys(node for each in figures.track.transducers for node in each.nodes)
