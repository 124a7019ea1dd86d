"""What lies along the acoustic track. Lengths are in metres."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from sawbench.arrays import BoolArray, RealArray
from sawbench.errors import InputError, require_between, require_choice
from sawbench.geometry.nodes import PORT_NODES, NodePair, checked_pair

MAX_ELECTRODES = 100_000
MAX_CHIRP_ELECTRODES = 20_000
MAX_LENGTH = 1.0

FINGER_PATTERNS = {"single": "+-", "three-electrode": "+--", "split": "++--"}
"""One period of each finger type: + joins the live bus bar, - the ground bus bar."""


Slant = tuple[float, float]
"""The factor on every length at the lower edge of the aperture, by the bus bar of -, and at the upper edge."""


def checked_slant(slant: object) -> Slant | None:
    if slant is None:
        return None
    if not isinstance(slant, tuple | list) or len(slant) != 2:
        raise InputError("must be two numbers, one for each edge of the aperture, as in [0.87, 1.13]", "slant")
    for index, scale in enumerate(slant):
        require_between(f"slant[{index}]", scale, 0.05, 20.0)
    return float(slant[0]), float(slant[1])


def _check_array(pitch: float, metallization: float, electrodes: int, fewest: int) -> None:
    require_between("pitch", pitch, 1e-8, 1e-2, "m")
    require_between("metallization", metallization, 0.02, 0.98)
    require_between("electrodes", electrodes, fewest, MAX_ELECTRODES)


@dataclass(frozen=True, kw_only=True)
class Transducer:
    """An array of electrodes, each cut once across the aperture.

    `breaks[n]` is the share of the aperture that electrode n joins to the bus bar of +; the rest of it joins
    that of -. So an apodized transducer always has its dummy fingers, and a break of 1 or 0 is a whole
    finger. Each electrode is centred in a cell one pitch long.
    """

    port: int = field(default=0, compare=False)
    """1 or 2 stands for the nodes of that port. It is 0 where `nodes` was given."""
    nodes: NodePair = ("", "")
    pitch: float
    breaks: tuple[float, ...]
    metallization: float = 0.5
    end_pitch: float | None = None
    """Makes a linear chirp: 1 / pitch runs evenly with position, from the left edge to this at the right edge."""
    slant: Slant | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "nodes", self._nodes())
        object.__setattr__(self, "slant", checked_slant(self.slant))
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

    def _nodes(self) -> NodePair:
        """A port overrides the nodes of the other port, which is what `replace(transducer, port=2)` hands on."""
        named = self.nodes != ("", "")
        if self.port == 0:
            if not named:
                raise InputError('must be 1 or 2; or else give nodes = ["in", "gnd"]', "port")
            return checked_pair(self.nodes, distinct=False)
        if self.port not in (1, 2):
            raise InputError(f"= {self.port} is not a port; use 1 or 2", "port")
        if named and checked_pair(self.nodes, distinct=False) not in PORT_NODES:
            raise InputError("cannot be used together with nodes; remove one of them", "port")
        return PORT_NODES[int(self.port) - 1]

    @classmethod
    def from_pattern(
        cls,
        pattern: str,
        electrodes: int | None = None,
        *,
        port: int = 0,
        nodes: NodePair = ("", ""),
        pitch: float,
        metallization: float = 0.5,
        end_pitch: float | None = None,
        slant: Slant | None = None,
    ) -> "Transducer":
        """Repeat a pattern such as "++--" to fill `electrodes` (by default, the pattern's own length)."""
        if not pattern or set(pattern) - {"+", "-"}:
            raise InputError(f'= "{pattern[:40]}" must be made of + and - alone, as in "++--"', "pattern")
        if port and nodes != ("", ""):
            raise InputError("cannot be used together with nodes; remove one of them", "port")
        count = len(pattern) if electrodes is None else electrodes
        require_between("electrodes", count, 2, MAX_ELECTRODES)
        breaks = tuple(np.resize([float(sign == "+") for sign in pattern], count))
        return cls(
            port=port,
            nodes=nodes,
            pitch=pitch,
            breaks=breaks,
            metallization=metallization,
            end_pitch=end_pitch,
            slant=slant,
        )

    def scaled(self, factor: float) -> Self:
        return replace(
            self, pitch=self.pitch * factor, end_pitch=self.end_pitch and self.end_pitch * factor, slant=None
        )

    def widened(self, extra: float) -> Self:
        return replace(self, metallization=self.metallization + extra * self.electrodes / self.length)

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

    @property
    def strip_centres(self) -> RealArray:
        """From the left edge."""
        edges = self.cell_edges
        return (edges[1:] + edges[:-1]) / 2

    @property
    def strip_widths(self) -> RealArray:
        cells = np.full(self.electrodes, self.pitch) if self.end_pitch is None else np.diff(self.cell_edges)
        return cells * self.metallization

    @cached_property
    def break_array(self) -> RealArray:
        breaks = np.array(self.breaks)
        breaks.flags.writeable = False
        return breaks

    @property
    def floating(self) -> BoolArray:
        """Which electrodes join no bus bar: none."""
        return np.zeros(self.electrodes, dtype=bool)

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
    def wavelength(self) -> float:
        """At the main response; of a chirp, at its left edge."""
        return self.pitch * self.period

    @property
    def fill(self) -> float:
        """The share of the aperture that the breaks span."""
        return float(np.ptp(self.break_array))

    @cached_property
    def apodized(self) -> bool:
        return bool(np.any((self.break_array > 0) & (self.break_array < 1)))


@dataclass(frozen=True)
class _Stretch:
    length: float
    slant: Slant | None = None

    def __post_init__(self) -> None:
        require_between("length", self.length, 0.0, MAX_LENGTH, "m")
        object.__setattr__(self, "slant", checked_slant(self.slant))

    def scaled(self, factor: float) -> Self:
        return replace(self, length=self.length * factor, slant=None)


@dataclass(frozen=True)
class Space(_Stretch):
    """Free surface."""


@dataclass(frozen=True)
class Shield(_Stretch):
    """A grounded, unbroken film across the track."""

    def __post_init__(self) -> None:
        require_between("length", self.length, 1e-8, MAX_LENGTH, "m")
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class _EvenStrips:
    pitch: float
    electrodes: int
    metallization: float = 0.5
    slant: Slant | None = None

    def __post_init__(self) -> None:
        _check_array(self.pitch, self.metallization, self.electrodes, 1)
        object.__setattr__(self, "slant", checked_slant(self.slant))

    def scaled(self, factor: float) -> Self:
        return replace(self, pitch=self.pitch * factor, slant=None)

    def widened(self, extra: float) -> Self:
        return replace(self, metallization=self.metallization + extra / self.pitch)

    @property
    def length(self) -> float:
        return self.electrodes * self.pitch

    @property
    def cell_edges(self) -> RealArray:
        return np.asarray(np.arange(self.electrodes + 1.0) * self.pitch)

    @property
    def strip_centres(self) -> RealArray:
        return np.asarray((np.arange(self.electrodes) + 0.5) * self.pitch)

    @property
    def strip_widths(self) -> RealArray:
        return np.full(self.electrodes, self.pitch * self.metallization)


@dataclass(frozen=True, kw_only=True)
class Grating(_EvenStrips):
    """A reflector whose strips are joined to one another ("shorted") or each left floating ("open")."""

    connection: Literal["shorted", "open"] = "shorted"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("connection", self.connection, ("shorted", "open"))


@dataclass(frozen=True, kw_only=True)
class Coupler(_EvenStrips):
    """A multistrip coupler: floating strips across two tracks. The elements after it lie in the other track."""
