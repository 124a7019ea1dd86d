"""The report of a design: one HTML page that needs no other file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sawbench.analysis.bands import band_level, level_error
from sawbench.analysis.limits import Passband
from sawbench.analysis.measured.time_domain import evenly_spaced, impulse_response
from sawbench.analysis.wording import describe_band, describe_matching
from sawbench.design.result import DesignResult, FilterPath
from sawbench.geometry import Die, Strips, Transducer
from sawbench.geometry.measures import narrowest_feature, placed_transducers, port_of, transit_time
from sawbench.layout import Mask
from sawbench.models.temperature import delay_factor
from sawbench.report import device_facts
from sawbench.report.charts import chart
from sawbench.report.page import Chart, design_page
from sawbench.report.plots.drawing import EARLIER, SECOND, TRACE
from sawbench.report.plots.electrode_plots import plot_fingers, plot_track
from sawbench.report.plots.impulse_plot import plot_impulse
from sawbench.report.plots.mask_plot import plot_layout
from sawbench.report.plots.overview import close_up, detailed_passbands, response_of
from sawbench.report.plots.response_plots import (
    Response,
    plot_delay,
    plot_isolation,
    plot_limits,
    plot_passband,
    plot_phase,
    plot_return_loss,
    plot_ripple,
)
from sawbench.report.plots.smith_plot import plot_smith
from sawbench.report.resonators import circuit_rows, resonator_charts, resonator_rows
from sawbench.report.strips import strip_charts

_MAX_DETAILED = 4


def design_report(result: DesignResult, mask: Mask | None = None) -> str:
    """Return a self-contained HTML page: the verdict, the device, its plots and the limits of the model."""
    return design_page(result, design_sections(result, mask))


def design_sections(result: DesignResult, mask: Mask | None) -> Mapping[str, object]:
    """Return the plots and the tables, by their names in the template."""
    device = result.device
    responses = {path: response_of(result, path) for path in result.paths}
    bands = {path: detailed_passbands(each, path.spec, path.verdict, _MAX_DETAILED) for path, each in responses.items()}
    # Only a die without resonators has a main signal, echoes and taps to show.
    plain = [] if result.tracks else list(responses.items())
    strips = strip_charts(result) if plain else []
    return {
        "title": result.spec.name.strip() or ("SAW filter" if result.paths else "SAW resonator"),
        "headlines": _headlines(result, mask),
        "overview": [*(each for item in responses.items() for each in _overview(result, *item)), *_isolation(result)],
        "layout": [_layout_chart(mask)] if mask else [],
        "passbands": [(band, _passband_charts(result, path, band)) for path, own in bands.items() for band in own],
        "passband_count": sum(len(path.spec.passbands) for path in result.paths),
        "resonators": resonator_charts(result),
        "tracks": resonator_rows(result.tracks),
        "circuit": circuit_rows(result.equivalent_circuit) if result.equivalent_circuit else [],
        "smith": [_smith_chart(result, port) for port in range(len(device.ports))],
        "impulse": [each for _, response in plain for each in _impulse_charts(response, device)],
        "dimensions": device_facts.dimensions(device),
        "matching": [describe_matching(port.matching) for port in device.ports],
        "transducers": device_facts.transducer_rows(device, result.weightings) if plain and not strips else [],
        "constants": device_facts.substrate_constants(device.substrate),
        "electrodes": strips or (_electrode_charts(device) if plain else []),
        "predistortion": [each for path, found in plain for each in _predistortion_charts(result, found, bands[path])],
    }


def _headlines(result: DesignResult, mask: Mask | None) -> list[tuple[str, str]]:
    loss, device = result.verdict.loss, result.device
    sizes = [("Track length", device.length), ("Aperture", device.tracks[0].aperture)]
    if len(device.tracks) > 1:
        sizes = list(zip(("Die length", "Die width"), mask.size, strict=True)) if mask else []
    return [
        ("Insertion loss" if result.paths else "Loss in series", "not known" if loss is None else f"{loss:.2f} dB"),
        *((name, device_facts.length(size)) for name, size in sizes),
        ("Finest line or space", device_facts.length(narrowest_feature(device))),
    ]


def _overview(result: DesignResult, path: FilterPath, response: Response) -> list[Chart]:
    draw = partial(plot_limits, limits=path.spec, verdict=path.verdict)
    caption = (
        "With matching and every echo. Rejection counts from the highest point of all passbands, "
        "and attenuation from 0 dB; a dot marks the worst point of each stopband."
    )
    whole = partial(draw, responses=[response])
    charts = [chart(path.titled("Transmission against the mask"), whole, caption, wide=True, height=4.2)]
    views = [] if result.tracks else close_up(response, path.spec)
    return charts + [chart("The skirts", partial(draw, responses=[view]), wide=True) for view in views]


def _isolation(result: DesignResult) -> list[Chart]:
    if len(result.paths) < 2:
        return []
    bands = [band for path in result.paths for band in path.spec.passbands]
    leakage = Response(result.network.f, result.network.s[:, 2, 0], "S31")
    return [chart("From transmitter to receiver", partial(plot_isolation, leakage=leakage, bands=bands), wide=True)]


def _passband_charts(result: DesignResult, path: FilterPath, band: Passband) -> list[Chart]:
    response, source = response_of(result, path), path.source
    plots: tuple[tuple[str, Callable[..., None]], ...] = (
        ("Level", partial(plot_passband, verdict=path.verdict)),
        ("Ripple", plot_ripple),
        ("Phase", plot_phase),
        ("Group delay", plot_delay),
    )
    charts = [chart(title, partial(plot, responses=[response], band=band)) for title, plot in plots]
    if band.return_loss or band.vswr:
        ports = [
            Response(response.frequencies, result.network.s[:, port, port], result.port_names[port], colour)
            for port, colour in ((source, TRACE), (source + 1, SECOND))
        ]
        charts.append(chart("Return loss", partial(plot_return_loss, reflections=ports, band=band)))
    if result.drifted:
        # The corners at which the response lies lowest and highest.
        ordered = sorted(
            result.drifted, key=lambda each: each[0][1] / delay_factor(result.device.substrate, each[0][0])
        )
        corners = [
            Response(network.f, network.s[:, source + 1, source], _corner_name(*corner), colour)
            for (corner, network), colour in zip(ordered[:: max(len(ordered) - 1, 1)], (SECOND, EARLIER), strict=False)
        ]
        shown = [*corners, replace(response, label="Nominal")]
        draw = partial(plot_passband, responses=shown, band=band, verdict=path.verdict)
        charts.append(chart("At the corners", draw, wide=True))
    return charts


def _corner_name(temperature: float, factor: float) -> str:
    return f"{temperature:.3g} °C" + (f", {(factor - 1) * 1e6:+.0f} ppm" if factor != 1 else "")


def _smith_chart(result: DesignResult, port: int) -> Chart:
    frequencies, reflection = result.network.f, result.network.s[:, port, port]
    bands = [band for path in result.paths if port - path.source in (0, 1) for band in path.spec.passbands]
    levels = [
        band_level(frequencies, reflection, band) for band in bands if Response(frequencies, reflection).covers(band)
    ]
    caption, name = f"Normalised to {result.device.ports[port].impedance:g} Ω.", f"S{port + 1}{port + 1}"
    if levels:
        loss = -np.concatenate([level.values for level in levels])
        caption += f" Return loss in the passband: {loss.min():.1f} to {loss.max():.1f} dB."
    draw = partial(plot_smith, frequencies=frequencies, reflection=reflection, bands=bands, name=name)
    return chart(result.port_names[port], draw, caption, height=3.5)


def _impulse_charts(response: Response, device: Die) -> list[Chart]:
    if len(response.frequencies) < 8 or not evenly_spaced(response.frequencies):
        return []
    impulse = impulse_response(response.frequencies, response.s21)
    velocity, transit = device.substrate.velocity, transit_time(device)
    arrivals = {"Main signal": impulse.peak()[0]}
    caption = "The envelope of S21 over the swept band, relative to its peak."
    # No first transit takes longer than the whole track, so whatever is found after that is an echo.
    earliest, latest = max(2.5 * transit, device.length / velocity), 3.5 * transit
    if earliest < latest <= impulse.times[-1]:
        arrivals["Triple transit"] = impulse.peak(earliest, latest)[0]
        caption += (
            " Triple transit is the wave that both transducers send back. Its level here is that of a short"
            " pulse; a steady tone in the passband sees a somewhat different one."
        )
        if any(isinstance(each, Strips) for each in device.transducers):
            caption += " Reflectors prolong the main signal on purpose, so that level includes its tail."
    else:
        caption += " The sweep is too coarse to place the triple transit."
    draw = partial(plot_impulse, impulse=impulse, stop=4.6 * transit, arrivals=arrivals)
    return [chart("Main signal and echoes", draw, caption, wide=True)]


def _electrode_charts(device: Die) -> list[Chart]:
    caption = "The axes have different scales. Bus bars and the gaps at finger ends are not to scale."
    charts = [chart("The whole track", partial(plot_track, device=device), caption, wide=True, height=2.9)]
    for start, transducer in placed_transducers(device.tracks[0]):
        if isinstance(transducer, Transducer):
            draw = partial(plot_fingers, transducer=transducer, aperture=device.tracks[0].aperture, start=start)
            side = "Input" if port_of(device, transducer.nodes) == 1 else "Output"
            charts.append(chart(f"{side} fingers, around the strongest tap", draw, height=2.8))
    return charts


def _layout_chart(mask: Mask) -> Chart:
    caption = "The die is {} by {}. mask.gds holds every finger.".format(*map(device_facts.length, mask.size))
    height = min(max(9 * mask.size[1] / mask.size[0], 3.6), 8.0)
    return chart("The mask", partial(plot_layout, mask=mask), caption, wide=True, height=height)


def _predistortion_charts(result: DesignResult, exact: Response, bands: Sequence[Passband]) -> list[Chart]:
    """Compare the first and the delivered design in the passband that had the most to correct."""
    if (record := result.predistortion) is None or not bands:
        return []
    frequencies = exact.frequencies
    pair = [
        Response(frequencies, record.main_before, "Before", EARLIER),
        Response(frequencies, record.main_after, "After"),
    ]
    band = max(bands, key=lambda band: level_error(band_level(frequencies, record.main_before, band), band).spread)
    before, after = (level_error(band_level(frequencies, s21, band), band).spread for s21 in (record.before, exact.s21))
    caption = f"With triple transit, the ripple is {before:.2f} dB before and {after:.2f} dB after."
    # The limits apply to the exact response, so they are not drawn over the main signal.
    free = Passband(band.start, band.stop, shape=band.shape, delay=band.delay)
    return [
        chart(f"Main signal, {describe_band(band)}", partial(plot_ripple, responses=pair, band=free), caption),
        chart("Its phase", partial(plot_phase, responses=pair, band=free)),
    ]
