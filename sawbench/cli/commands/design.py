"""`sawbench design`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sawbench.cli import options, terminal
from sawbench.errors import InputError

if TYPE_CHECKING:
    from sawbench.design.result import DesignResult
    from sawbench.design.spec import Spec

_FOR_THE_WORKERS = ("sawbench.cli.design_files", "sawbench.report.design")


def command(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="Specification file (TOML).")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Folder for the results.")],
    receiver: Annotated[
        Path | None, typer.Argument(metavar="[RX]", help="For a duplexer, the receive filter's; SPEC is then TX.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Design on the process that `sawbench fit` found.")
    ] = None,
    model: options.Model = None,
    ideal: options.Ideal = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    time_limit: Annotated[
        str, typer.Option(metavar="TIME", help="End with the best design so far, such as 90s or 20min.")
    ] = "280s",
    try_advice: Annotated[bool, typer.Option(help="After a miss, design the remedies to name one that works.")] = True,
) -> None:
    """Design a filter, a duplexer or a resonator that meets a specification."""
    from sawbench.workers import mapper

    options.require_one_pool(workers, scheduler)
    seconds, paths = _seconds(time_limit), [spec, receiver] if receiver else [spec]
    # The first worker loads its modules while this process does.
    with _naming_the_culprit(paths), mapper(1 if scheduler else workers, None, _FOR_THE_WORKERS) as local:
        from sawbench.cli.design_files import FILES, write_design
        from sawbench.design.designer import designed
        from sawbench.design.search.starts import Search
        from sawbench.formats.output import check_writable
        from sawbench.formats.toml.specification import load_spec

        specs, doubts = list(map(load_spec, paths)), list[str]()
        if calibration is not None:
            given = model, ideal
            for index, each in enumerate(specs):
                specs[index], model, ideal, found = _calibrated(each, calibration, *given)
                doubts += found
        check_writable((output / name for name in FILES), inputs=[*paths, calibration or spec])
        pool = nullcontext(local) if scheduler is None else mapper(None, scheduler)
        with pool as run, terminal.validity_warnings() as raised:
            result = designed(specs, model, ideal, Search.within(seconds, run, terminal.note), try_advice)
        result = replace(result, warnings=tuple(dict.fromkeys((*doubts, *result.warnings, *raised))))
        terminal.note("Writing the files")
        result, written = write_design(result, output, local)
    _print_result(result)
    terminal.say(f"Wrote {', '.join(written)} in {output}")
    if not result.verdict.passed:
        raise typer.Exit(terminal.MISSED)


@contextmanager
def _naming_the_culprit(paths: list[Path]) -> Iterator[None]:
    """Put the flag or the specification at fault into an error that names no file."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        name, _, key = error.key.partition(".")
        if len(paths) > 1 and name in ("tx", "rx"):
            raise InputError(error.problem, key, str(paths[name == "rx"])) from None
        raise options.blame(error, paths[0]) from None


def _seconds(text: str) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(s|sec|m|min|h|)\s*", text.lower())
    if not found or not float(found[1]):
        raise InputError(f'= "{text}" is no length of time; write 90s, 20min or 1h', "--time-limit")
    return float(found[1]) * {"m": 60, "h": 3600}.get(found[2][:1], 1)


def _calibrated(spec: "Spec", path: Path, model: str | None, ideal: bool) -> tuple["Spec", str | None, bool, list[str]]:
    """Return the specification on the fitted process, the model to design with, and any doubts."""
    from sawbench.formats.toml.calibration import load_calibration

    calibration = load_calibration(path)
    try:
        with terminal.validity_warnings() as doubts:
            spec = calibration.applied_to(spec)
    except InputError as error:
        raise error.within(file=str(path)) from None
    fitted_with = f"--model {calibration.model}{' --ideal' if calibration.ideal else ''}"
    terminal.note(f"Using the process in {path}, fitted with {fitted_with}")
    if model is None and not ideal:
        return spec, calibration.model, calibration.ideal, doubts
    if (model or calibration.model, ideal) != (calibration.model, calibration.ideal):
        doubts.append(f"the calibration's constants are right only with {fitted_with}, and this design uses another")
    return spec, model or calibration.model, ideal, doubts


def _print_result(result: "DesignResult") -> None:
    from sawbench.analysis.wording import describe_matching, engineering
    from sawbench.cli.robustness import print_robustness
    from sawbench.cli.verdict import print_checks
    from sawbench.geometry.measures import port_of
    from sawbench.geometry.ports import PART_UNITS

    device = result.device
    terminal.say()
    if result.candidates:
        rows = [
            (each.structure, each.substrate, f"{each.estimate}: {each.reason}", "chosen: " * each.chosen + each.outcome)
            for each in result.candidates
        ]
        terminal.table(("Structure", "Substrate", "Estimate", "Design"), rows)
        terminal.say()
    if result.spec.name:
        terminal.say(result.spec.name)
    aperture = max(track.aperture for track in device.tracks)
    sizes = f"track {device.length * 1e3:.2f} mm long, aperture {aperture * 1e3:.3g} mm"
    terminal.say(f"{device.substrate.name}, {result.structure}, {sizes}")
    for number, (label, port) in enumerate(zip(result.port_names, device.ports, strict=True), start=1):
        electrodes = sum(each.electrodes for each in device.transducers if port_of(device, each.nodes) == number)
        own = "" if result.tracks else f"{electrodes} electrodes, {result.weightings[number - 1]}; "
        terminal.say(
            f"{label}: {own}{port.impedance:g} ohm{', balanced' if device.balanced[number - 1] else ''}; "
            f"matching: {describe_matching(port.matching)}"
        )
    for part in device.parts:
        terminal.say(f"Between {' and '.join(part.nodes)}: {engineering(part.value, PART_UNITS[part.kind])}")
    if result.tracks:
        terminal.say()
        _print_tracks(result)
    terminal.say()
    print_checks(result.verdict)
    terminal.say()
    print_robustness(result.robustness)
    terminal.say(str(result.verdict))
    for advice in result.advice:
        terminal.say(f"advice: {advice}")
    for warning in result.warnings:
        terminal.say(f"warning: {warning}")


def _print_tracks(result: "DesignResult") -> None:
    from sawbench.analysis.wording import engineering

    heading = ("Track", "Fingers", "Aperture", "Resonance", "Antiresonance", "Of 1 W")
    rows = [
        (
            each.track.name,
            str(sum(piece.electrodes for piece in each.track.transducers)),
            f"{each.track.aperture * 1e6:.4g} um",
            *(", ".join(f"{mode / 1e6:.2f}" for mode in some) + " MHz" for some in each.modes),
            f"{each.power * 1e3:.0f} mW",
        )
        for each in result.tracks
    ]
    terminal.table(heading, rows, right=heading[1:])
    if circuit := result.equivalent_circuit:
        parts = (circuit.resistance, "ohm"), (circuit.inductance, "H"), (circuit.capacitance, "F")
        motional, static = ", ".join(engineering(*each) for each in parts), engineering(circuit.static_capacitance, "F")
        terminal.say(f"Equivalent circuit: {motional} in series, beside {static}; Q {circuit.q:.0f}")
