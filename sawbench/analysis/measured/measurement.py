"""S-parameters together with what is known of them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sawbench.arrays import BoolArray, ComplexArray, RealArray
from sawbench.errors import InputError
from sawbench.geometry.sweep import MAX_FREQUENCY

if TYPE_CHECKING:
    import skrf

GATED = "the transmission was gated"
"""Starts the note that must follow gated data into any file."""

Ports = tuple[tuple[int, ...], ...]
"""For each port of a device, the ports of a network that make it, counted from 1: one, or the + and - pins."""

UNMEASURED = "not measured"
"""Starts the note that lists what a sweep lacks."""

PLACEHOLDER = 1.001e-10
"""Analysers fill a trace that they did not sweep with 0, or with -200 dB or less."""
S12_FOR_S21 = "S21 was not measured; S12 stands for it, as it may in a passive device"


@dataclass(frozen=True, eq=False)
class Measurement:
    """A sweep at rising frequencies, which may be unevenly spaced."""

    network: "skrf.Network"
    measured: BoolArray
    """Ports x ports: `measured[1, 0]` says whether S21 is known. What is not known is 0 in `network`."""
    has_phase: bool = True
    """False where `network` holds magnitudes alone."""
    notes: tuple[str, ...] = ()
    """What the reader assumed, mended or left out."""
    comments: tuple[str, ...] = ()
    """What the file says of itself: the instrument, the date, or that the data is simulated."""
    pins: Ports = ()
    """Where the file says which of its ports are balanced pairs, as mixed-mode data does."""

    def __post_init__(self) -> None:
        measured = np.array(self.measured, dtype=bool)
        measured.flags.writeable = False
        object.__setattr__(self, "measured", measured)
        object.__setattr__(self, "notes", tuple(self.notes))
        if not len(self.frequencies):
            raise InputError("holds no frequencies", "network")
        if measured.shape != (self.ports, self.ports) or not measured.any():
            raise InputError(f"must be {self.ports} x {self.ports} booleans, one or more of them true", "measured")
        if not (np.isfinite(self.frequencies).all() and np.isfinite(self.network.s).all()):
            raise InputError("holds values that are not finite numbers; remove those points", "network")
        if np.any(np.diff(self.frequencies) <= 0):
            raise InputError("must list its points by rising frequency, each frequency once", "network")

    @classmethod
    def of(cls, data: "Measurement | skrf.Network") -> "Measurement":
        """Wrap a plain network, telling from its values what was measured. A Measurement is returned as it is."""
        if isinstance(data, Measurement):
            return data
        if not len(data.f):
            raise InputError("holds no frequencies", "network")
        measured = swept(data.s)
        return cls(data, measured, not magnitudes_only(data.s, measured))

    @property
    def frequencies(self) -> RealArray:
        return np.asarray(self.network.f)

    @property
    def ports(self) -> int:
        return int(self.network.nports)

    @property
    def complete(self) -> bool:
        """Whether every S-parameter is known with its phase, as a change of reference impedance needs."""
        return self.has_phase and bool(self.measured.all())

    @property
    def path(self) -> tuple[int, int] | None:
        """Row and column of the transmission between ports 1 and 2: S21, or S12 if only that was measured."""
        return _path(self.measured)

    @property
    def transmission(self) -> ComplexArray | None:
        """S21, or S12 if only that was measured: a passive device is reciprocal."""
        return None if self.path is None else self.trace(*self.path)

    def between(self, start: float, stop: float) -> "Measurement":
        """Return the part of the sweep from `start` to `stop` in Hz."""
        inside = (self.frequencies >= start) & (self.frequencies <= stop)
        if not inside.any():
            swept_range = f"{self.frequencies[0] / 1e6:.10g} to {self.frequencies[-1] / 1e6:.10g} MHz"
            raise InputError(f"has no point in the range asked for; the data runs from {swept_range}")
        return self if inside.all() else replace(self, network=self.network[np.flatnonzero(inside)])

    def trace(self, row: int, column: int) -> ComplexArray | None:
        """Return one S-parameter, counting ports from 0, or None if it was not measured."""
        if max(row, column) >= self.ports or not self.measured[row, column]:
            return None
        return np.asarray(self.network.s[:, row, column])


def parameter_name(row: int, column: int) -> str:
    return f"S{row + 1}{'_' if max(row, column) > 8 else ''}{column + 1}"


def parameter_names(chosen: BoolArray) -> list[str]:
    """Name the true entries of a ports x ports array: S11, S21, S12, S22."""
    return [parameter_name(row, column) for column, row in np.argwhere(chosen.T).tolist()]


def swept(s: ComplexArray) -> BoolArray:
    """Tell real traces from placeholders. Where all are zero, they describe matched loads."""
    found: BoolArray = np.abs(s).max(axis=0) > PLACEHOLDER
    return found if found.any() else np.ones_like(found)


def magnitudes_only(s: ComplexArray, measured: BoolArray) -> bool:
    """Whether the main trace changes in level at a phase of exactly zero, which no causal device does."""
    row, column = _path(measured) or np.argwhere(measured)[0]
    trace = s[:, row, column]
    return bool(len(trace) > 2 and not trace.imag.any() and trace.real.min() >= 0 and np.ptp(trace.real) > 1e-9)


def _path(measured: BoolArray) -> tuple[int, int] | None:
    return next((path for path in ((1, 0), (0, 1)) if len(measured) > 1 and measured[path]), None)


def require_acoustic(measurement: Measurement) -> None:
    """Refuse a sweep that lies wholly above any acoustic device, as one does whose unit was misread."""
    if len(frequencies := measurement.frequencies) and frequencies[0] > MAX_FREQUENCY:
        raise InputError(
            f"starts at {frequencies[0] / 1e9:.6g} GHz, above the limit of {MAX_FREQUENCY / 1e9:g} GHz; check the unit "
            "of its frequencies, which in Touchstone is GHz unless the # line names another"
        )
