"""The part of a measurement that enters a fit."""

from dataclasses import dataclass, replace

import numpy as np

from sawbench.analysis.measured.measurement import Measurement, parameter_name
from sawbench.analysis.measured.ports import select_ports
from sawbench.analysis.measured.reference import plain_references
from sawbench.analysis.measured.time_domain import evenly_spaced
from sawbench.arrays import BoolArray, ComplexArray, IntArray, RealArray
from sawbench.errors import InputError
from sawbench.geometry import Die
from sawbench.geometry.sweep import MAX_FREQUENCY
from sawbench.simulation import default_sweep

FEWEST_POINTS = 20
MOST_POINTS = 6500
"""A longer sweep is thinned evenly."""
Entry = tuple[int, int]
_REACH = 1.5
"""Data is fitted up to this many times the top of the main response."""
_LONGEST_TRANSFORM = 1 << 18


@dataclass(frozen=True, eq=False)
class Traces:
    frequencies: RealArray
    entries: tuple[Entry, ...]
    """Row and column of each trace: the transmissions, and then the reflections. The first is the main one."""
    values: ComplexArray
    """Trace x frequency."""
    has_phase: bool
    references: tuple[float, ...]
    """The reference impedance of each of the analyser's ports."""
    sides: tuple[str, ...]
    """The name of each. Where the pins of a balanced port were measured apart, they are two."""
    band: BoolArray
    """The points around the device's main response, or all of them if the sweep misses it."""
    covers: bool
    """Whether the sweep has enough points in the main response for a fit."""

    @property
    def paths(self) -> int:
        """How many of the traces are transmissions."""
        return sum(row != column for row, column in self.entries)

    @property
    def transmits(self) -> bool:
        return self.paths > 0

    @property
    def main(self) -> slice:
        """The traces that a fit is judged by: the transmissions, or else the first reflection."""
        return slice(self.paths or 1)

    def at(self, kept: BoolArray | IntArray) -> "Traces":
        return replace(self, frequencies=self.frequencies[kept], values=self.values[:, kept], band=self.band[kept])

    @property
    def names(self) -> list[str]:
        return [parameter_name(*entry) for entry in self.entries]


def side_name(port: int) -> str:
    """Counting from 0."""
    return ("input", "output")[port] if port < 2 else f"port{port + 1}"


def response_with_skirts(device: Die) -> tuple[float, float]:
    """Return the span, in Hz, of a device's fundamental response with its skirts."""
    sweep = default_sweep(replace(device, sweep=None))
    return sweep.start, sweep.stop


def _on_the_ports(measurement: Measurement, device: Die) -> Measurement:
    """Put the pins that the data pairs in the device's order. Left apart, they show the common mode too."""
    if not measurement.pins:
        return measurement
    if measurement.complete and tuple(len(port) == 2 for port in measurement.pins) == device.balanced:
        return select_ports(measurement, [pin for port in measurement.pins for pin in port])
    return select_ports(measurement)


def _terminations(device: Die, count: int) -> dict[str, float]:
    """Return the name and the device's own impedance of each of the analyser's ports, for data with so many."""
    ports, pins = len(device.ports), len(device.ports) + sum(device.balanced)
    found: dict[str, float] = {}
    if count > max(ports, 2) and count != pins:
        has = f"{ports}" if pins == ports else f"{ports}, on {pins} pins"
        raise InputError(f"has {count} ports, and the device has {has}; choose them in its order with --ports")
    for number, (port, balanced) in enumerate(zip(device.ports, device.balanced, strict=True)):
        legs = ("", "_minus") if balanced and count == pins else ("",)
        found |= {side_name(number) + leg: port.impedance / len(legs) for leg in legs}
    return found


def traces_of(measurement: Measurement, device: Die, shift: float = 1.0) -> tuple[Traces, list[str]]:
    """Return what was measured of this device's ports, and a note on whatever was left out.

    The main response is taken to lie at `shift` times its nominal frequency.
    """
    measurement = _on_the_ports(measurement, device)
    if (references := plain_references(measurement.network)) is None:
        raise InputError("has a reference impedance that is complex or changes with frequency; renormalise it")
    own = _terminations(device, measurement.ports)
    ports, sides, notes = len(own), tuple(own), []
    impedances = (*references.tolist(), *list(own.values())[measurement.ports :])[:ports]
    if any(side.endswith("_minus") and impedances[n] != impedances[n - 1] for n, side in enumerate(sides)):
        raise InputError("has a balanced pair whose pins differ in impedance; refer both to the same one")
    found: dict[Entry, ComplexArray] = {}
    for entry in ((row, column) for column in range(ports) for row in range(column + 1, ports)):
        # The device is reciprocal, so the two directions are one trace with less noise.
        if ways := [trace for way in (entry, entry[::-1]) if (trace := measurement.trace(*way)) is not None]:
            found[entry] = np.mean(ways, axis=0)
    found |= {(n, n): trace for n in range(ports) if (trace := measurement.trace(n, n)) is not None}
    if not found:
        raise InputError("has no S11, which is all that a one-port device has; measure its reflection")
    if measurement.ports > ports:
        notes.append("the device has one port, so only S11 was fitted, as if nothing else were connected")
    for side in sides[measurement.ports :]:
        seen = "only S11 was measured" if measurement.ports == 1 else f"only {measurement.ports} ports were measured"
        notes.append(f"{seen}; the {side} is taken to end in {own[side]:g} ohm")
    frequencies = measurement.frequencies
    usable = np.flatnonzero((frequencies > 0) & (frequencies <= MAX_FREQUENCY / 2))
    if len(usable) < FEWEST_POINTS:
        raise InputError(f"has {len(usable)} usable points; a fit needs {FEWEST_POINTS} or more, so sweep more finely")
    low, high = (end * shift for end in response_with_skirts(device))
    inside, near = (frequencies >= low) & (frequencies <= high), usable[frequencies[usable] <= _REACH * high]
    covers = inside.sum() >= FEWEST_POINTS // 2 and len(near) >= FEWEST_POINTS
    if covers and len(near) < len(usable):
        notes.append(f"the data above {_REACH * high / 1e6:g} MHz, where bulk waves matter, was left out")
        usable = near
    if (stride := -(-len(usable) // MOST_POINTS)) > 1:
        notes.append(f"one point in {stride} was fitted; a narrower range of frequencies keeps more of them")
    kept = usable[::stride]
    covers = covers and inside[kept].sum() >= FEWEST_POINTS // 2
    band = inside[kept] | (not covers)
    values, phase = np.array(list(found.values()))[:, kept], measurement.has_phase
    return Traces(frequencies[kept], tuple(found), values, phase, impedances, sides, band, bool(covers)), notes


def delay_spectrum(frequencies: RealArray, values: ComplexArray, earliest: float) -> tuple[RealArray, RealArray]:
    """Return delays over one period from `earliest`, and |sum of values exp(+jw delay)| at each, on any grid."""
    span = frequencies[-1] - frequencies[0]
    usual = max(float(np.median(np.diff(frequencies))), 32 * span / _LONGEST_TRANSFORM)
    even = evenly_spaced(frequencies)
    step = span / (len(frequencies) - 1) if even else usual / 8
    places = np.rint((frequencies - frequencies[0]) / step).astype(int)
    grid = np.zeros(8 << int(places[-1]).bit_length(), dtype=complex)
    np.add.at(grid, places, values * np.exp(2j * np.pi * earliest * frequencies))
    count = len(grid) if even else len(grid) // 8
    return earliest + np.arange(count) / (len(grid) * step), np.abs(np.fft.ifft(grid)[:count]) * len(grid)
