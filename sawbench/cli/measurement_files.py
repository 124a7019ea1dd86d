"""What the commands share in reading and writing a measurement."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sawbench.errors import InputError

if TYPE_CHECKING:
    from sawbench.analysis.measured.measurement import Measurement


def _option(flag: str, metavar: str, words: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=words)


DATA_HELP = "Touchstone, CITI or MDIF file, or an analyser's table."
Ports = Annotated[str | None, _option("--ports", "PORT...", "Ports to use, as in 1 3; a balanced pair is 2:3.")]
Columns = Annotated[
    str | None, _option("--columns", "HEADINGS", 'What a table holds after its frequency, as in "S21 dB, S21 deg".')
]
FrequencyUnit = Annotated[str | None, _option("--frequency-unit", "UNIT", "Of a table that names none.")]
SourceLevel = Annotated[str | None, _option("--source-level", "LEVEL", "For a table in dBm, as in -10dBm.")]
Block = Annotated[int | None, _option("--block", "N", "Which sweep of a CITI or MDIF file, from 1.")]
Open = Annotated[Path | None, _option("--open", "FILE", "De-embed the pads with this open dummy.")]
Short = Annotated[Path | None, _option("--short", "FILE", "De-embed the leads with this short dummy.")]


@dataclass(frozen=True)
class Reading:
    """The flags that say how to read a measurement. They hold for the dummies too."""

    ports: str | None = None
    columns: str | None = None
    frequency_unit: str | None = None
    source_level: str | None = None
    block: int | None = None
    open: Path | None = None
    short: Path | None = None

    @property
    def dummies(self) -> list[Path]:
        return [path for path in (self.open, self.short) if path]

    def device(self, path: Path) -> "Measurement":
        """Return the device between the chosen ports, each balanced pair as one port."""
        from sawbench.analysis.measured.ports import select_ports

        measurement = self.every_pin(path)
        try:
            return select_ports(measurement, self.ports)
        except InputError as error:
            raise error.within(file=str(path)) from None

    def every_pin(self, path: Path) -> "Measurement":
        """Return all ports of the file, without the pads."""
        from sawbench.analysis.measured.pads import deembed

        measurement = self._load(path, self.block)
        open_dummy, short_dummy = (each and self._dummy(each) for each in (self.open, self.short))
        try:
            return deembed(measurement, open=open_dummy, short=short_dummy)
        except InputError as error:
            raise error.within(file=str(path)) from None

    def _dummy(self, path: Path) -> "Measurement":
        """One sweep serves for every block of the device's file."""
        try:
            return self._load(path, self.block)
        except InputError as error:
            if error.key != "--block":
                raise
        return self._load(path, None)

    def _load(self, path: Path, block: int | None) -> "Measurement":
        from sawbench.formats.measurements.reader import load_measurement

        level = None
        if self.source_level is not None:
            text = self.source_level.lower().replace("\u2212", "-").replace(",", ".")
            if not (match := re.fullmatch(r"\s*([-+]?[0-9]{1,4}(\.[0-9]*)?)\s*(dbm)?\s*", text)):
                raise InputError(
                    f'= "{self.source_level[:60]}" is not a level; write it as in -10dBm', "--source-level"
                )
            level = float(match[1])
        return load_measurement(
            path, columns=self.columns or (), frequency_unit=self.frequency_unit, source_level=level, block=block
        )


def join_ports(arguments: Sequence[str]) -> list[str]:
    """Make one word of the ports that follow --ports, since an option cannot take a varying number of words."""
    joined: list[str] = []
    for word in arguments:
        takes_more = joined[-2:-1] == ["--ports"] or "".join(joined[-1:]).startswith("--ports=")
        if takes_more and re.fullmatch(r"[0-9][0-9:,]*", word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def touchstone_file(measurement: "Measurement", source: Path, output: Path, version: int | None = None) -> str:
    """Return the text for `output`, whose name must not mislead: readers take ports and version from it."""
    from sawbench.analysis.measured.pads import DEEMBEDDED
    from sawbench.analysis.measured.ports import describe_ports
    from sawbench.formats.exports.touchstone import PROCESSED, measurement_text
    from sawbench.formats.measurements.touchstone import PINS

    wanted, suffix = f".s{measurement.ports}p", output.suffix.lower()
    if suffix not in (wanted, ".ts"):
        why = f"the data has {measurement.ports} ports" if re.fullmatch(r"\.s\d+p", suffix) else "it is Touchstone"
        raise InputError(f"must end in {wanted} or .ts, since {why}; rename it", file=str(output))
    if suffix == ".ts" and version == 1:
        raise InputError(f"names a Touchstone 2 file; for version 1, end it in {wanted}", file=str(output))
    notes = [("Source", source.name), (PINS, describe_ports(measurement.pins))]
    notes += [(PROCESSED, note) for note in measurement.notes if note.startswith(DEEMBEDDED)]
    try:
        return measurement_text(measurement, notes, version=2 if suffix == ".ts" else version)
    except InputError as error:
        raise error.within(file=str(source)) from None
