"""`sawbench export`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sawbench.cli import options, terminal
from sawbench.cli.strays import say_strays
from sawbench.errors import InputError, require_between, require_choice

if TYPE_CHECKING:
    from sawbench.geometry import Die
    from sawbench.layout import MaskLayers, MaskOptions

Flags = dict[str, Any]
"""The flags that were given, by their names in Python."""

_LENGTHS = (
    *("grid", "bias", "min_line", "min_space", "pad_size", "probe_pitch", "bus_bar", "absorber", "margin"),
    *("enclosure", "max_length", "max_width", "wafer"),
)
_RESPONSE = ("start", "stop", "model", "ideal")
_TOUCHSTONE = (*_RESPONSE, "wide", "impedance", "touchstone")
_FLAGS = {
    ".gds": (*_LENGTHS, "pads", "layer", "name", "no_marks"),
    ".toml": (*_LENGTHS, "pads"),
    ".cir": (*_RESPONSE, "name"),
    ".lib": (*_RESPONSE, "name"),
    ".sNp": _TOUCHSTONE,
    ".ts": _TOUCHSTONE,
}


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    source: Annotated[str, typer.Argument(metavar="DEVICE", help="Device file, or a name from `sawbench devices`.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="A .gds, .cir, .lib, .sNp, .ts or .toml file.")
    ],
    name: Annotated[str | None, _option("TEXT", "Name of the cell (the device's) or subcircuit (saw).")] = None,
    grid: Annotated[str | None, _option("LENGTH", "Mask: the grid; 1nm by default.")] = None,
    bias: Annotated[str | None, _option("LENGTH", "Mask: etch bias, added to the width of each electrode.")] = None,
    min_line: Annotated[str | None, _option("LENGTH", "Mask: the narrowest line allowed.")] = None,
    min_space: Annotated[str | None, _option("LENGTH", "Mask: the narrowest space; by default --min-line.")] = None,
    layer: Annotated[list[str] | None, _option("NAME=N[/TYPE]", "Mask: as in metal=10/0; may be repeated.")] = None,
    pads: Annotated[str | None, _option("bond|gsg", "Mask: bond pads (the default) or probe pads.")] = None,
    pad_size: Annotated[str | None, _option("LENGTH", "Mask: the side of a pad; 100um by default.")] = None,
    probe_pitch: Annotated[str | None, _option("LENGTH", "Mask: pitch of gsg pads; 150um by default.")] = None,
    bus_bar: Annotated[str | None, _option("LENGTH", "Mask: width of the bus bars.")] = None,
    absorber: Annotated[str | None, _option("LENGTH", "Mask: length of the absorbers; 0um for none.")] = None,
    margin: Annotated[str | None, _option("LENGTH", "Mask: room inside the outline; 100um by default.")] = None,
    enclosure: Annotated[str | None, _option("LENGTH", "Mask: metal around a pad's opening; 5um by default.")] = None,
    max_length: Annotated[str | None, _option("LENGTH", "Mask: the longest die to aim at, along the waves.")] = None,
    max_width: Annotated[str | None, _option("LENGTH", "Mask: the widest die to aim at.")] = None,
    wafer: Annotated[str | None, _option("LENGTH", "Mask: its thickness, for the strays; 0.5mm by default.")] = None,
    no_marks: Annotated[bool, typer.Option("--no-marks", help="Mask: leave out the marks and the name.")] = False,
    start: Annotated[str | None, _option("FREQUENCY", "SPICE and Touchstone: start of the band.")] = None,
    stop: Annotated[str | None, _option("FREQUENCY", "SPICE and Touchstone: end of the band.")] = None,
    wide: Annotated[bool, typer.Option("--wide", help="Touchstone: from DC past the third harmonic.")] = False,
    impedance: Annotated[str | None, _option("OHMS", "Touchstone: the reference of every port.")] = None,
    touchstone: Annotated[str | None, _option("1|2", "Touchstone: the version of the format.")] = None,
    model: options.Model = None,
    ideal: options.Ideal = False,
) -> None:
    """Write a device's mask, SPICE subcircuit or Touchstone model, or the device with its mask's strays."""
    given = {key: value for key, value in locals().items() if value not in (None, False, [])}
    flags = {key: value for key, value in given.items() if key not in ("source", "output")}
    suffix = re.sub(r"^\.s[0-9]+p$", ".sNp", output.suffix.lower())
    if suffix not in _FLAGS:
        raise InputError(f"= {output} must end in one of {', '.join(_FLAGS)}, which chooses the format", "-o")
    for key in flags:
        if key not in _FLAGS[suffix]:
            uses = ", ".join(each for each, keys in _FLAGS.items() if key in keys)
            raise InputError(f"has no meaning for a {output.suffix.lower()} file; it applies to {uses}", _flag(key))

    from sawbench.formats.output import check_writable
    from sawbench.formats.toml.device import load_device

    device = load_device(source)
    check_writable([output], inputs=[source])
    with _blaming(source, suffix):
        {".gds": _mask, ".toml": _with_strays, ".cir": _spice, ".lib": _spice}.get(suffix, _touchstone)(
            device, output, flags
        )


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@contextmanager
def _blaming(source: str, suffix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.file or error.key.startswith("-"):
            raise
        if error.key in _FLAGS[suffix]:
            raise InputError(error.problem, _flag(error.key)) from None
        raise options.blame(error, source) from None


def _mask(device: "Die", output: Path, flags: Flags) -> None:
    from sawbench.formats.exports.gds import cell_name, save_mask
    from sawbench.layout import extract_strays
    from sawbench.layout.options import micrometres

    chosen, wafer = _mask_options(flags)
    mask = save_mask(device, output, chosen)
    for warning in mask.warnings:
        terminal.note(f"warning: {warning}")
    for violation in mask.violations:
        terminal.say(f"violation: {violation}")
    if mask.separate_grounds:
        terminal.say('Each port has separate pads labelled "gnd", so that no lead couples them: bond all to ground.')
    try:
        say_strays(replace(device, strays=extract_strays(device, chosen, wafer=wafer)), wafer)
        terminal.say("A simulation has them only if the device file does: export to a .toml file to put them in.")
    except InputError as error:
        terminal.note(f"warning: the mask's strays are not given, since the die {error.problem}")
    length, width = mask.size
    terminal.say(
        f"Wrote {output}: cell {cell_name(mask.name)}, {length * 1e3:.3f} x {width * 1e3:.3f} mm, "
        f"finest line {micrometres(mask.finest_line)}, finest space {micrometres(mask.finest_space)}"
    )
    if mask.violations:
        terminal.say("MINIMUM LINE OR SPACE MISSED")
        raise typer.Exit(terminal.MISSED)


def _with_strays(device: "Die", output: Path, flags: Flags) -> None:
    from sawbench.formats.toml.device import save_device
    from sawbench.layout import extract_strays

    chosen, wafer = _mask_options(flags)
    wired = replace(device, strays=extract_strays(device, chosen, wafer=wafer))
    save_device(wired, output)
    say_strays(wired, wafer)
    terminal.say(f"Wrote {output}: the device with these strays")


def _mask_options(flags: Flags) -> tuple["MaskOptions", float]:
    """Return the wafer's thickness too."""
    from sawbench.layout import MaskOptions
    from sawbench.layout.strays.extraction import WAFER, WAFERS
    from sawbench.parsing.units import LENGTH

    if "probe_pitch" in flags and flags.get("pads") != "gsg":
        raise InputError("has no meaning for bond pads; add --pads gsg", "probe_pitch")
    chosen = {key: value for key, value in flags.items() if key not in ("layer", "no_marks")}
    chosen |= {key: options.quantity(_flag(key), flags[key], LENGTH) for key in flags if key in _LENGTHS}
    wafer = chosen.pop("wafer", WAFER)
    require_between("wafer", wafer, *WAFERS, "m")
    return MaskOptions(layers=_layers(flags.get("layer", [])), marks="no_marks" not in flags, **chosen), wafer


def _layers(settings: list[str]) -> "MaskLayers":
    from sawbench.layout import MaskLayers

    chosen = {}
    for setting in settings:
        if not (match := re.fullmatch(r"\s*(\w+)\s*=\s*([0-9]{1,9})\s*(?:[/:]\s*([0-9]{1,9})\s*)?", setting)):
            raise InputError(f'= "{setting[:60]}" must be a name and a number, as in metal=10 or metal=10/0', "layer")
        require_choice("layer", match[1].lower(), (each.name for each in fields(MaskLayers)))
        chosen[match[1].lower()] = int(match[2]), int(match[3] or 0)
    try:
        return MaskLayers(**chosen)
    except InputError as error:
        raise InputError(str(error), "layer") from None


def _band(device: "Die", flags: Flags) -> tuple[float, float] | None:
    """Return the band that the flags name, with the usual end for one that they leave out."""
    from sawbench.formats.exports.simulator_touchstone import wide_band
    from sawbench.geometry import Sweep
    from sawbench.simulation import default_sweep

    if not flags.keys() & {"start", "stop", "wide"}:
        return None
    usual = default_sweep(device)
    ends = wide_band(device) if "wide" in flags else (usual.start, usual.stop)
    band = Sweep(*options.band(flags.get("start"), flags.get("stop"), ends), 2)
    return band.start, band.stop


def _spice(device: "Die", output: Path, flags: Flags) -> None:
    from sawbench.formats.exports.spice import spice_subcircuit
    from sawbench.formats.output import write_file

    with terminal.validity_warnings() as raised:
        circuit = spice_subcircuit(
            device, band=_band(device, flags), model=flags.get("model"), ideal="ideal" in flags, name=flags.get("name")
        )
    write_file(output, circuit.text)
    for warning in dict.fromkeys((*circuit.warnings, *raised)):
        terminal.note(f"warning: {warning}")
    start, stop = circuit.band
    terminal.say(f"Wrote {output}: valid from {start / 1e6:g} to {stop / 1e6:g} MHz, error {circuit.error_db:.1f} dB")


def _touchstone(device: "Die", output: Path, flags: Flags) -> None:
    from sawbench.formats.exports.simulator_touchstone import simulator_network
    from sawbench.formats.exports.touchstone import touchstone_text
    from sawbench.formats.output import write_file
    from sawbench.models.model import Model
    from sawbench.parsing.units import NUMBER, RESISTANCE

    pins = output.suffix.lower() != ".ts" and options.wants_pins(output, device)
    version = _version(device, pins, output, flags)
    model = Model.select(flags.get("model")).name
    impedance = (
        options.quantity("--impedance", flags["impedance"], RESISTANCE, NUMBER) if "impedance" in flags else None
    )
    with terminal.validity_warnings() as raised:
        band = _band(device, flags)
        network = simulator_network(
            device, band=band, impedance=impedance, model=flags.get("model"), ideal="ideal" in flags, pins=pins
        )
    notes = [
        ("Name", device.name),
        ("Content", "simulated device with its matching, passive"),
        ("Ports", options.port_labels(device, pins)),
        ("Model", options.model_label(model, "ideal" in flags)),
        *(("Warning", warning) for warning in raised),
    ]
    write_file(output, touchstone_text(network, notes, version=version))
    for warning in raised:
        terminal.note(f"warning: {warning}")
    references = " and ".join(dict.fromkeys(f"{reference:g}" for reference in network.z0[0].real))
    terminal.say(
        f"Wrote {output}: Touchstone {version}, {references} ohm, "
        f"{len(network.f)} points from {network.f[0] / 1e6:g} to {network.f[-1] / 1e6:g} MHz"
    )


def _version(device: "Die", pins: bool, output: Path, flags: Flags) -> Any:
    """Return the version to write, having checked that the suffix and the references fit it."""
    suffix, ports = output.suffix.lower(), len(device.ports)
    references = {port.impedance / (1 + pins * each) for port, each in zip(device.ports, device.balanced, strict=True)}
    mixed = "impedance" not in flags and len(references) > 1
    version = flags.get("touchstone", "2" if mixed or suffix == ".ts" else "1").removesuffix(".0")
    require_choice("touchstone", version, ("1", "2"))
    if version == "1" and suffix == ".ts":
        raise InputError(f"= 1 keeps the number of ports in the suffix; end the name in .s{ports}p", "touchstone")
    if version == "1" and mixed:
        raise InputError("= 1 holds one reference, and the ports' differ; add --impedance 50, or use 2", "touchstone")
    return int(version)
