"""`sawbench yield`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sawbench.cli import options, terminal
from sawbench.errors import InputError

if TYPE_CHECKING:
    from sawbench.tolerances import Tolerances, YieldResult

_FILES = ("yield.json", "yield.png")
_FLAGS = ("samples", "seed", "workers", "scheduler")


def command(
    source: Annotated[str, typer.Argument(metavar="DEVICE", help="Device file, or a name from `sawbench devices`.")],
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="Specification file (TOML).")],
    second: Annotated[
        Path | None, typer.Argument(metavar="[SPEC]", help="For a duplexer, the specification of its other path.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="DIR", help="Folder for yield.png and yield.json.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the tables.")] = False,
    samples: Annotated[int, typer.Option(metavar="N", help="Number of parts to draw.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed draws the same parts.")] = 0,
    velocity: Annotated[
        str | None, typer.Option(metavar="SHARE", help="By default the spec's frequency_tolerance, or else 200ppm.")
    ] = None,
    thickness: Annotated[str | None, typer.Option(metavar="SHARE", help="Of the metal; by default 5%.")] = None,
    line_width: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="As in 0.1um, or a share of the narrowest line or space; by default 5%."),
    ] = None,
    matching: Annotated[str | None, typer.Option(metavar="SHARE", help="Of each L, C and R; by default 5%.")] = None,
    k2: Annotated[str | None, typer.Option("--k2", metavar="SHARE", help="By default the substrate's doubt.")] = None,
    anisotropy: Annotated[str | None, typer.Option(metavar="NUMBER", help="By default the substrate's doubt.")] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The device was designed on it, so k2 is known better.")
    ] = None,
    temperature: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="As in -40degC 85degC; by default the spec's range, if it has one."),
    ] = None,
    model: options.Model = None,
    ideal: options.Ideal = False,
    exact: Annotated[bool, typer.Option("--exact", help="Simulate every part in full; slower.")] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Estimate the share of parts that meet a specification.

    Each tolerance is the error either way at three standard deviations; 0 holds that cause fixed. A flag replaces
    the value in the specification's tolerance table.
    """
    from sawbench.formats.output import check_writable, write_files
    from sawbench.formats.toml.device import load_device
    from sawbench.formats.toml.specification import load_limits
    from sawbench.tolerances.trial import for_the_die

    options.require_one_pool(workers, scheduler)
    device = load_device(source)
    specs = [spec] if second is None else [spec, second]
    limits = [load_limits(each, device.substrate) for each in specs]
    base = for_the_die(limits).tolerance
    if calibration is not None:
        from sawbench.formats.toml.calibration import load_calibration

        base = load_calibration(calibration).narrowed(base)
    if output is not None:
        check_writable((output / name for name in _FILES), inputs=[source, *specs])

    from sawbench.formats.summaries.json_text import json_text
    from sawbench.formats.summaries.yield_study import yield_summary
    from sawbench.tolerances import estimate_yield

    shares = {"velocity": velocity, "thickness": thickness, "line_width": line_width, "matching": matching}
    shares |= {"k2": k2, "anisotropy": anisotropy}
    try:
        tolerances = _tolerances(base, shares, temperature)
        with terminal.validity_warnings(), terminal.progress_bar() as progress:
            result = estimate_yield(
                device,
                limits,
                tolerances,
                samples=samples,
                seed=seed,
                model=model,
                ideal=ideal,
                exact=exact,
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
    except InputError as error:
        if error.key == "temperature" and temperature is None:
            raise error.within(file=str(spec)) from None
        if error.key in shares and shares[error.key] is None:
            raise error.within("tolerance").within(file=str(spec)) from None
        if error.key in (*_FLAGS, *shares, "temperature"):
            raise InputError(error.problem, f"--{error.key.replace('_', '-')}") from None
        raise options.blame(error, source) from None

    document = json_text(yield_summary(result))
    if output is not None:
        from sawbench.report.plots.yield_plot import yield_png

        write_files({output / _FILES[0]: document, output / _FILES[1]: yield_png(result)})
    if as_json:
        terminal.write(document)
    else:
        _print_result(result)
    for warning in result.warnings:
        terminal.note(f"warning: {warning}")
    if output is not None:
        (terminal.note if as_json else terminal.say)(f"Wrote {', '.join(_FILES)} in {output}")
    if not result.nominal.passed or result.fraction < (result.limits.min_yield or 0.0):
        raise typer.Exit(terminal.MISSED)


def _tolerances(base: "Tolerances", flags: dict[str, str | None], temperature: tuple[str, str] | None) -> "Tolerances":
    from sawbench.formats.toml.tolerances import overlaid
    from sawbench.parsing.units import TEMPERATURE, parse_quantity

    tolerances = overlaid(base, {key: text for key, text in flags.items() if text is not None})
    if temperature is None:
        return tolerances
    try:
        low, high = (parse_quantity(end, TEMPERATURE) for end in temperature)
    except InputError as error:
        raise error.within("temperature") from None
    return replace(tolerances, temperature=(low, high))


def _print_result(result: "YieldResult") -> None:
    from sawbench.analysis.wording import check_row, display_unit
    from sawbench.tolerances import wording

    spreads, changes, corners = [], [], []
    for index, check in enumerate(result.nominal.checks):
        name, row, corner = wording.limit_name(check), check_row(check), result.worst_corner(index)
        least = wording.margin_text(check, result.margins[:, index].min())
        spreads.append((name, row.limit, row.margin, least, wording.percent(result.failures[index] / result.samples)))
        unit, scale = display_unit(check)
        worse = (round(each[:, index].min() * scale, 3) + 0.0 for each in result.sensitivities.values())
        changes.append((f"{name} ({unit})", *(f"{each:+.3f}" for each in worse)))
        corners.append((name, wording.margin_text(check, corner.margins[index]), wording.describe_corner(corner.case)))

    terminal.say(f"Tolerances: {wording.describe_tolerances(result.tolerances)}")
    terminal.say()
    headings = ("Limit", "Nominal margin", "Least margin", "Parts that miss")
    terminal.table(("Quantity", *headings), spreads, right=headings)
    if causes := [cause.replace("_", " ").capitalize() for cause in result.sensitivities]:
        terminal.say()
        terminal.say("Change in each margin, with one cause at its worse end:")
        terminal.table(("Quantity", *causes), changes, right=causes)
        terminal.say()
        met = sum(corner.passed for corner in result.corners)
        terminal.say(f"{met} of {len(result.corners)} corners meet every limit:")
        terminal.table(("Quantity", "Least margin", "At the corner"), corners, right=("Least margin",))
    terminal.say()
    terminal.say(wording.headline(result))
    if (asked := result.limits.min_yield) is not None:
        terminal.say(f"min_yield of {100 * asked:g} % is {'met' if result.fraction >= asked else 'MISSED'}")
    if (worst := result.worst_limit) is not None:
        terminal.say(f"Missed most: {wording.limit_name(worst)} ({worst.name})")
    if not result.nominal.passed:
        terminal.say(f"Nominal part: {result.nominal}")
