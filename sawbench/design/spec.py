"""A filter specification: the limits, and whatever the user fixes about the device."""

from dataclasses import dataclass, field
from typing import Literal

from sawbench.analysis.limits import Limits
from sawbench.design.synthesis_options import Synthesis
from sawbench.errors import InputError, require_between, require_choice, require_positive
from sawbench.geometry.device import DEFAULT_METAL
from sawbench.geometry.elements import FINGER_PATTERNS, MAX_ELECTRODES, MAX_LENGTH
from sawbench.geometry.ports import MatchingPart, Port
from sawbench.materials import Metal, Substrate, load_metal

Weighting = Literal["uniform", "withdrawal", "apodized"]
Fingers = Literal["single", "three-electrode", "split"]


@dataclass(frozen=True, kw_only=True)
class PortSpec:
    """One transducer and its port. The design chooses whatever is None."""

    impedance: float = 50.0
    electrodes: int | None = None
    weighting: Weighting | None = None
    fingers: Fingers | None = None
    matching: Literal["auto", "none"] | tuple[MatchingPart, ...] = "auto"
    """Parts run from the die outward."""
    inductor_q: float = 40.0
    """Q of the inductors that "auto" picks."""

    def __post_init__(self) -> None:
        Port(self.impedance)
        require_positive("inductor_q", self.inductor_q)
        if self.electrodes is not None:
            require_between("electrodes", self.electrodes, 4, MAX_ELECTRODES)
        if self.weighting is not None:
            require_choice("weighting", self.weighting, ("uniform", "withdrawal", "apodized"))
        if self.fingers is not None:
            require_choice("fingers", self.fingers, FINGER_PATTERNS)
        if isinstance(self.matching, str):
            require_choice("matching", self.matching, ("auto", "none"))
        else:
            object.__setattr__(self, "matching", tuple(self.matching))


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Dimensions in metres. The design chooses whatever is None."""

    aperture: float | None = None
    spacing: float | None = None
    """Free surface between the two transducers."""
    metallization: float = 0.5
    metal: Metal = field(default_factory=lambda: load_metal(DEFAULT_METAL))
    thickness: float | None = None
    max_length: float | None = None
    """Limit on the length of the track, from the first electrode to the last."""
    min_line_width: float | None = None
    """Limit on the width of an electrode and of the space between two."""

    def __post_init__(self) -> None:
        require_between("metallization", self.metallization, 0.02, 0.98)
        for key, low, high in (
            ("aperture", 1e-7, 0.2),
            ("spacing", 0.0, MAX_LENGTH),
            ("thickness", 1e-9, 2e-5),
            ("max_length", 1e-6, MAX_LENGTH),
            ("min_line_width", 1e-9, 1e-3),
        ):
            if (value := getattr(self, key)) is not None:
                require_between(key, value, low, high, "m")


@dataclass(frozen=True, kw_only=True)
class Spec(Limits):
    substrate: Substrate
    input: PortSpec = field(default_factory=PortSpec)
    output: PortSpec = field(default_factory=PortSpec)
    layout: Layout = field(default_factory=Layout)
    synthesis: Synthesis = field(default_factory=Synthesis)

    def __post_init__(self) -> None:
        super().__post_init__()
        total = (self.input.electrodes or 0) + (self.output.electrodes or 0)
        if total > MAX_ELECTRODES:
            problem = f"and input.electrodes add up to {total:,}; the limit is {MAX_ELECTRODES:,}"
            raise InputError(problem, "output.electrodes")
