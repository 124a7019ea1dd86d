"""One picture of a design: the response against its mask, and the passband in detail."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sawbench.analysis.limits import Limits, Passband
from sawbench.analysis.verdict import Verdict
from sawbench.design.bands import narrowest_transition
from sawbench.design.result import DesignResult, FilterPath
from sawbench.report.plots.drawing import INK, MET, MISSED, MUTED, Draw, panel, png, printable
from sawbench.report.plots.response_plots import Response, plot_delay, plot_limits, plot_ripple
from sawbench.report.resonators import plot_resonance

_WIDTH, _HEADER, _MASK, _DETAIL = 10.2, 0.75, 3.9, 2.7
_MAX_ROWS = 2


def response_png(result: DesignResult) -> bytes:
    """Return a PNG of the response against the mask, with the verdict, passband ripple and delay."""
    wide: list[Draw] = []
    details: list[tuple[Response, Passband]] = []
    for path in result.paths:
        response, most = response_of(result, path), _MAX_ROWS // len(result.paths)
        details += [(response, band) for band in detailed_passbands(response, path.spec, path.verdict, most)]
        views = [response, *close_up(response, path.spec)]
        wide += [partial(plot_limits, responses=[view], limits=path.spec, verdict=path.verdict) for view in views]
    if circuit := result.equivalent_circuit:
        wide += [
            partial(plot_resonance, track=result.tracks[0], circuit=circuit, reach=r) for r in (6 / circuit.q, 1.0)
        ]
    height = _HEADER + _MASK * len(wide) + _DETAIL * len(details)
    figure = Figure(figsize=(_WIDTH, height))
    for row, draw in enumerate(wide, start=1):
        draw(panel(figure, 0, height - _HEADER - row * _MASK, _WIDTH, _MASK))
    for row, (response, band) in enumerate(reversed(details)):
        plot_ripple(panel(figure, 0, row * _DETAIL, _WIDTH / 2, _DETAIL), [response], band)
        plot_delay(panel(figure, _WIDTH / 2, row * _DETAIL, _WIDTH / 2, _DETAIL), [response], band)

    verdict = result.verdict
    loss = "" if verdict.loss is None else f", insertion loss {verdict.loss:.2f} dB"
    subtitle = f"Simulated on {printable(result.device.substrate.name, 40)}, {result.model} model{loss}"
    outcome = "Specification met" if verdict.passed else "Specification missed"
    for x, down, words, size, colour, weight, side in (
        (0.07, 0.36, printable(result.spec.name or "SAW filter", 66), 12, INK, "bold", "left"),
        (0.07, 0.6, subtitle, 9, MUTED, "normal", "left"),
        (0.98, 0.6, outcome, 12, MET if verdict.passed else MISSED, "bold", "right"),
    ):
        figure.text(
            x,
            1 - down / height,
            words,
            size=size,
            color=colour,
            weight=weight,
            ha=side,
            parse_math=False,
            usetex=False,
        )
    return png(figure)


def plot_response(axes: Axes, result: DesignResult) -> None:
    """Draw each filter's response against its limits, or a resonator's admittance."""
    if circuit := result.equivalent_circuit:
        plot_resonance(axes, track=result.tracks[0], circuit=circuit, reach=1.0)
    for path in result.paths:
        plot_limits(axes, [response_of(result, path)], path.spec, path.verdict)


def response_of(result: DesignResult, path: FilterPath) -> Response:
    return Response(result.network.f, result.network.s[:, path.source + 1, path.source], path.label)


def close_up(response: Response, limits: Limits) -> list[Response]:
    """Return the passbands with their skirts, if they are too narrow to read in the whole sweep."""
    span, frequencies = limits.passband_span, response.frequencies
    reach = span.width + 3 * narrowest_transition(limits)
    near = (frequencies >= span.start - reach) & (frequencies <= span.stop + reach)
    narrow = near.sum() > 8 and np.ptp(frequencies[near]) < np.ptp(frequencies) / 5
    return [Response(frequencies[near], response.s21[near], response.label)] if narrow else []


def detailed_passbands(response: Response, limits: Limits, verdict: Verdict, most: int) -> list[Passband]:
    """Choose the passbands that get plots of their own, those that miss a limit first."""
    missed = {check.band for check in verdict.failures}
    covered = [band for band in limits.passbands if band.width and response.covers(band)]
    # Of nested bands, one that only sets a bandwidth has least to show.
    covered.sort(key=lambda band: (band not in missed, not (band.ripple or band.phase_ripple or band.delay_ripple)))
    return sorted(covered[:most], key=lambda band: band.start)
