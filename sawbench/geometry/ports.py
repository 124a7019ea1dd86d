"""The electrical ports of a device and the lumped parts on them."""

from dataclasses import dataclass
from typing import Literal

from sawbench.errors import InputError, require_between, require_choice, require_positive

PART_UNITS = {"L": "H", "C": "F", "R": "ohm"}


@dataclass(frozen=True)
class Part:
    """An inductor (H), capacitor (F) or resistor (ohm). `q` holds at every frequency; None is lossless."""

    connection: Literal["series", "shunt"]
    kind: Literal["L", "C", "R"]
    value: float
    q: float | None = None

    def __post_init__(self) -> None:
        require_choice("connection", self.connection, ("series", "shunt"))
        require_choice("kind", self.kind, PART_UNITS)
        require_positive(self.connection, self.value, PART_UNITS[self.kind])
        if self.q is not None:
            require_positive("q", self.q)
            if self.kind == "R":
                raise InputError("has no meaning for a resistor; remove it", "q")


@dataclass(frozen=True)
class Transformer:
    """An ideal transformer. `ratio` is the outer turns over the turns on the die's side."""

    ratio: float

    def __post_init__(self) -> None:
        require_between("transformer", self.ratio, 1e-3, 1e3)


MatchingPart = Part | Transformer


@dataclass(frozen=True)
class Port:
    """A real reference impedance in ohm, and the matching parts from the die outward."""

    impedance: float = 50.0
    matching: tuple[MatchingPart, ...] = ()

    def __post_init__(self) -> None:
        require_between("impedance", self.impedance, 0.01, 1e6, "ohm")
        object.__setattr__(self, "matching", tuple(self.matching))
