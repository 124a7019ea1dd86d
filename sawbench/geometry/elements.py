"""What lies along the acoustic track. Lengths are in metres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError, require_between

MAX_ELECTRODES = 100_000
MAX_LENGTH = 1.0

FINGER_PATTERNS = {"single": "+-", "three-electrode": "+--", "split": "++--"}
"""One period of each finger type: + joins the live bus bar, - the ground bus bar."""


@dataclass(frozen=True, kw_only=True)
class Transducer:
    """A regular array of electrodes, each cut once across the aperture.

    `breaks[n]` is the share of the aperture that electrode n joins to the live bus bar; the rest of it joins
    the ground bus bar. So an apodized transducer always has its dummy fingers, and a break of 1 or 0 is a
    whole live or ground finger. Electrode n is centred at (n + 1/2) pitch.
    """

    port: int
    pitch: float
    breaks: tuple[float, ...]
    metallization: float = 0.5

    def __post_init__(self) -> None:
        if self.port not in (1, 2):
            raise InputError(f"= {self.port} is not a port; use 1 or 2", "port")
        require_between("pitch", self.pitch, 1e-8, 1e-2, "m")
        require_between("metallization", self.metallization, 0.02, 0.98)
        require_between("electrodes", len(self.breaks), 2, MAX_ELECTRODES)
        breaks = np.asarray(self.breaks, dtype=float)
        for index in np.flatnonzero(~((breaks >= 0) & (breaks <= 1)))[:1]:
            require_between(f"breaks[{index}]", float(breaks[index]), 0.0, 1.0)
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))

    @classmethod
    def from_pattern(
        cls,
        pattern: str,
        electrodes: int | None = None,
        *,
        port: int,
        pitch: float,
        metallization: float = 0.5,
    ) -> "Transducer":
        """Repeat a pattern such as "++--" to fill `electrodes` (by default, the pattern's own length)."""
        if not pattern or set(pattern) - {"+", "-"}:
            raise InputError(f'= "{pattern[:40]}" must be made of + and - alone, as in "++--"', "pattern")
        count = len(pattern) if electrodes is None else electrodes
        require_between("electrodes", count, 2, MAX_ELECTRODES)
        breaks = np.resize([float(sign == "+") for sign in pattern], count)
        return cls(port=port, pitch=pitch, breaks=tuple(breaks), metallization=metallization)

    @property
    def electrodes(self) -> int:
        return len(self.breaks)

    @property
    def length(self) -> float:
        return self.electrodes * self.pitch

    @cached_property
    def break_array(self) -> RealArray:
        breaks = np.array(self.breaks)
        breaks.flags.writeable = False
        return breaks

    @property
    def taps(self) -> RealArray:
        """Signed overlap in each of the electrodes - 1 gaps, as a share of the aperture."""
        return np.diff(self.break_array)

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


Element = Transducer | Space
