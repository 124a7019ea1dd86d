"""What lies along the acoustic track. Lengths are in metres."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError, require_between, require_choice

MAX_ELECTRODES = 100_000
MAX_CHIRP_ELECTRODES = 20_000
MAX_LENGTH = 1.0

FINGER_PATTERNS = {"single": "+-", "three-electrode": "+--", "split": "++--"}
"""One period of each finger type: + joins the live bus bar, - the ground bus bar."""


def _check_array(pitch: float, metallization: float, electrodes: int, fewest: int) -> None:
    require_between("pitch", pitch, 1e-8, 1e-2, "m")
    require_between("metallization", metallization, 0.02, 0.98)
    require_between("electrodes", electrodes, fewest, MAX_ELECTRODES)


@dataclass(frozen=True, kw_only=True)
class Transducer:
    """An array of electrodes, each cut once across the aperture.

    `breaks[n]` is the share of the aperture that electrode n joins to the live bus bar; the rest of it joins
    the ground bus bar. So an apodized transducer always has its dummy fingers, and a break of 1 or 0 is a
    whole live or ground finger. Each electrode is centred in a cell one pitch long.
    """

    port: int
    pitch: float
    breaks: tuple[float, ...]
    metallization: float = 0.5
    end_pitch: float | None = None
    """Makes a linear chirp: 1 / pitch runs evenly with position, from the left edge to this at the right edge."""

    def __post_init__(self) -> None:
        if self.port not in (1, 2):
            raise InputError(f"= {self.port} is not a port; use 1 or 2", "port")
        _check_array(self.pitch, self.metallization, len(self.breaks), 2)
        breaks = np.asarray(self.breaks, dtype=float)
        for index in np.flatnonzero(~((breaks >= 0) & (breaks <= 1)))[:1]:
            require_between(f"breaks[{index}]", float(breaks[index]), 0.0, 1.0)
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))
        if self.end_pitch is not None:
            require_between("end_pitch", self.end_pitch, self.pitch / 3, self.pitch * 3, "m")
            require_between("electrodes", self.electrodes, 2, MAX_CHIRP_ELECTRODES)
            if self.apodized:
                raise InputError("cannot be used with apodized breaks; give a pattern of whole fingers", "end_pitch")

    @classmethod
    def from_pattern(
        cls,
        pattern: str,
        electrodes: int | None = None,
        *,
        port: int,
        pitch: float,
        metallization: float = 0.5,
        end_pitch: float | None = None,
    ) -> "Transducer":
        """Repeat a pattern such as "++--" to fill `electrodes` (by default, the pattern's own length)."""
        if not pattern or set(pattern) - {"+", "-"}:
            raise InputError(f'= "{pattern[:40]}" must be made of + and - alone, as in "++--"', "pattern")
        count = len(pattern) if electrodes is None else electrodes
        require_between("electrodes", count, 2, MAX_ELECTRODES)
        breaks = tuple(np.resize([float(sign == "+") for sign in pattern], count))
        return cls(port=port, pitch=pitch, breaks=breaks, metallization=metallization, end_pitch=end_pitch)

    @property
    def electrodes(self) -> int:
        return len(self.breaks)

    @property
    def length(self) -> float:
        if self.end_pitch is None:
            return self.electrodes * self.pitch
        return 2 * self.electrodes / (1 / self.pitch + 1 / self.end_pitch)

    @property
    def cell_edges(self) -> RealArray:
        """Where each electrode's cell starts, from the left edge, and where the last one ends."""
        count = np.arange(self.electrodes + 1.0)
        if self.end_pitch is None:
            return np.asarray(count * self.pitch)
        rate, slope = 1 / self.pitch, (1 / self.end_pitch - 1 / self.pitch) / self.length
        return np.asarray(2 * count / (rate + np.sqrt(rate**2 + 2 * slope * count)))

    @cached_property
    def break_array(self) -> RealArray:
        breaks = np.array(self.breaks)
        breaks.flags.writeable = False
        return breaks

    @property
    def taps(self) -> RealArray:
        """Signed overlap in each of the electrodes - 1 gaps, as a share of the aperture."""
        return np.diff(self.break_array)

    @cached_property
    def period(self) -> int:
        """Electrodes to a wavelength at the main response: 2 for single fingers, 3, or 4 for split ones."""
        size = 12 * self.electrodes
        level = np.abs(np.fft.rfft(self.break_array - self.break_array.mean(), size))[size // 5 :]
        return min(round(size / (size // 5 + int(np.argmax(level >= 0.999 * level.max())))), 4)

    @property
    def fill(self) -> float:
        """The share of the aperture that the breaks span."""
        return float(np.ptp(self.break_array))

    @cached_property
    def apodized(self) -> bool:
        return bool(np.any((self.break_array > 0) & (self.break_array < 1)))


@dataclass(frozen=True)
class Space:
    """Free surface."""

    length: float

    def __post_init__(self) -> None:
        require_between("length", self.length, 0.0, MAX_LENGTH, "m")


@dataclass(frozen=True)
class Shield:
    """A grounded, unbroken film across the track."""

    length: float

    def __post_init__(self) -> None:
        require_between("length", self.length, 1e-8, MAX_LENGTH, "m")


@dataclass(frozen=True, kw_only=True)
class _Strips:
    pitch: float
    electrodes: int
    metallization: float = 0.5

    def __post_init__(self) -> None:
        _check_array(self.pitch, self.metallization, self.electrodes, 1)

    @property
    def length(self) -> float:
        return self.electrodes * self.pitch

    @property
    def cell_edges(self) -> RealArray:
        return np.asarray(np.arange(self.electrodes + 1.0) * self.pitch)


@dataclass(frozen=True, kw_only=True)
class Grating(_Strips):
    """A reflector whose strips are joined to one another ("shorted") or each left floating ("open")."""

    connection: Literal["shorted", "open"] = "shorted"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("connection", self.connection, ("shorted", "open"))


@dataclass(frozen=True, kw_only=True)
class Coupler(_Strips):
    """A multistrip coupler: floating strips across two tracks. The elements after it lie in the other track."""


Element = Transducer | Space | Shield | Grating | Coupler
