"""`sawbench inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sawbench.cli import measurement_files as files
from sawbench.cli import options, terminal
from sawbench.errors import InputError

if TYPE_CHECKING:
    from sawbench.analysis.measured.inspection import Inspection


def command(
    data: Annotated[Path, typer.Argument(metavar="DATA", help=files.DATA_HELP)],
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON, and nothing else.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the plots: .png, .svg or .pdf.")] = None,
    start: Annotated[str | None, typer.Option(metavar="FREQUENCY", help="Leave out what lies below this.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="FREQUENCY", help="Leave out what lies above this.")] = None,
    gate: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="START STOP", help="Keep what arrives in this time, as in 0.5us 1.5us."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT", help="Write the gated data as Touchstone.")
    ] = None,
    ports: files.Ports = None,
    columns: files.Columns = None,
    frequency_unit: files.FrequencyUnit = None,
    source_level: files.SourceLevel = None,
    block: files.Block = None,
    open_dummy: files.Open = None,
    short_dummy: files.Short = None,
) -> None:
    """Show the datasheet figures and the echoes of a measurement."""
    from sawbench.analysis.measured import gating
    from sawbench.analysis.measured.inspection import inspect_measurement
    from sawbench.analysis.measured.measurement import require_acoustic
    from sawbench.cli.inspection import print_size_only
    from sawbench.formats.measurements.tables.columns import SizeOnlyError
    from sawbench.formats.output import check_writable, write_files
    from sawbench.parsing.units import TIME

    if output and not gate:
        raise InputError("is for gated data; add --gate START STOP, or use sawbench convert", "-o")
    kind = options.picture_kind(plot, []) if plot else ""
    times = [options.quantity("--gate", text, TIME) for text in gate or ()]
    low, high = options.band(start, stop)
    reading = files.Reading(ports, columns, frequency_unit, source_level, block, open_dummy, short_dummy)
    check_writable([path for path in (plot, output) if path], inputs=[data, *reading.dummies])

    try:
        measurement = reading.device(data)
    except SizeOnlyError as error:
        if as_json or plot or gate or start or stop or ports or reading.dummies:
            raise
        print_size_only(error, str(data))
        return
    try:
        measurement = (gating.gate(measurement, *times) if times else measurement).between(low, high)
        require_acoustic(measurement)
    except InputError as error:
        raise error.within(file=str(data)) from None
    found = inspect_measurement(measurement)
    written: dict[Path, str | bytes] = {}
    if output:
        written[output] = files.touchstone_file(measurement, data, output)
    if plot:
        written[plot] = _picture(found, data.name + (", gated" if gate else ""), kind)
    write_files(written)
    _print(found, data, as_json)
    for path in written:
        terminal.note(f"Wrote {path}")


def _picture(found: "Inspection", title: str, form: str) -> bytes:
    from sawbench.report.plots.drawing import picture
    from sawbench.report.plots.inspection_plot import inspection_figure

    return picture(inspection_figure(found, title), form)


def _print(found: "Inspection", data: Path, as_json: bool) -> None:
    if as_json:
        from sawbench.formats.summaries.inspection import inspection_summary
        from sawbench.formats.summaries.json_text import json_text

        terminal.write(json_text(inspection_summary(found)))
    else:
        from sawbench.cli.inspection import print_inspection

        print_inspection(found, str(data))
    for note in found.measurement.notes:
        terminal.note(f"note: {note}")
    for warning in found.warnings:
        (terminal.note if as_json else terminal.say)(f"warning: {warning}")
