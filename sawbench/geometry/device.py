"""The one description of a device that every model and every export reads."""

from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError, require_between
from sawbench.geometry.elements import MAX_ELECTRODES, Coupler, Element, Shield, Space, Transducer
from sawbench.geometry.ports import Port
from sawbench.geometry.process import ComParameters, Echo, Parasitics, Residual, checked_echoes, checked_residual
from sawbench.materials import Metal, Substrate, load_metal

MAX_ELEMENTS = 200
MAX_POINTS = 1_000_001
MAX_FREQUENCY = 1e11
DEFAULT_METAL = "aluminium"
ROOM_TEMPERATURE = 25.0
TEMPERATURES = (-273.0, 1000.0)


@dataclass(frozen=True)
class Sweep:
    """Evenly spaced frequencies in Hz, both ends included."""

    start: float
    stop: float
    points: int

    def __post_init__(self) -> None:
        require_between("start", self.start, 0.0, MAX_FREQUENCY, "Hz")
        require_between("stop", self.stop, 0.0, MAX_FREQUENCY, "Hz")
        require_between("points", self.points, 2, MAX_POINTS)
        if self.stop <= self.start:
            raise InputError(f"= {self.stop:g} Hz must lie above start = {self.start:g} Hz", "stop")

    @property
    def frequencies(self) -> RealArray:
        return np.linspace(self.start, self.stop, self.points)


@dataclass(frozen=True, kw_only=True)
class Device:
    """Elements from left to right along one track, with the circuit around them. Lengths are in metres.

    Transducers that name the same port are in parallel. `input` is port 1 and `output` is port 2.
    """

    substrate: Substrate
    aperture: float
    elements: tuple[Element, ...]
    name: str = ""
    metal: Metal = field(default_factory=lambda: load_metal(DEFAULT_METAL))
    thickness: float = 200e-9
    input: Port = field(default_factory=Port)
    output: Port = field(default_factory=Port)
    finger_gap: float | None = None
    """The gap at each finger's end; by default, the finger's own width."""
    temperature: float = ROOM_TEMPERATURE
    """In degrees Celsius."""
    parasitics: Parasitics = field(default_factory=Parasitics)
    com: ComParameters = field(default_factory=ComParameters)
    echoes: tuple[Echo, ...] = ()
    residual: Residual = ()
    sweep: Sweep | None = None
    """The sweep to use when a simulation names none."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "elements", tuple(self.elements))
        require_between("aperture", self.aperture, 1e-7, 0.2, "m")
        require_between("thickness", self.thickness, 1e-9, 2e-5, "m")
        require_between("temperature", self.temperature, *TEMPERATURES, "degC")
        if self.finger_gap is not None:
            require_between("finger_gap", self.finger_gap, 0.0, self.aperture / 4, "m")
        object.__setattr__(self, "echoes", checked_echoes(self.echoes))
        object.__setattr__(self, "residual", checked_residual(self.residual))
        if sum(isinstance(element, Coupler) for element in self.elements) > 1:
            raise InputError("has more than one coupler; the models take one", "element")
        if len(self.elements) > MAX_ELEMENTS:
            raise InputError(f"has {len(self.elements)} entries; the limit is {MAX_ELEMENTS}", "element")
        if self.electrodes > MAX_ELECTRODES:
            problem = f"has {self.electrodes:,} electrodes in all; the limit is {MAX_ELECTRODES:,}"
            raise InputError(problem, "element")
        if not any(transducer.port == 1 for transducer in self.transducers):
            raise InputError('has no transducer on port 1; add one with kind = "idt" and port = 1', "element")

    @property
    def transducers(self) -> tuple[Transducer, ...]:
        return tuple(element for element in self.elements if isinstance(element, Transducer))

    @property
    def ports(self) -> tuple[Port, ...]:
        """The ports that have a transducer: one or two."""
        return (self.input, self.output)[: max(transducer.port for transducer in self.transducers)]

    @property
    def electrodes(self) -> int:
        return sum(element.electrodes for element in self.elements if not isinstance(element, Space | Shield))

    @property
    def length(self) -> float:
        """Length of the track, without absorbers."""
        return sum(element.length for element in self.elements)

    @property
    def starts(self) -> tuple[float, ...]:
        """Position of the left edge of each element."""
        return tuple(accumulate((element.length for element in self.elements[:-1]), initial=0.0))

    def end_gap(self, transducer: Transducer) -> float:
        """Return the gap at the ends of a transducer's fingers. In an apodized one it is centred on each break."""
        return transducer.pitch * transducer.metallization if self.finger_gap is None else self.finger_gap

    def with_velocity_scaled(self, factor: float) -> "Device":
        """Return the device on a substrate that is faster by `factor`, under the electrodes too."""
        com = replace(self.com, velocity=self.com.velocity and self.com.velocity * factor)
        return replace(self, substrate=replace(self.substrate, velocity=self.substrate.velocity * factor), com=com)

    def bare(self) -> "Device":
        """Return the die with its parasitics and no matching, as a 50 ohm analyser sees it."""
        return replace(self, input=Port(), output=Port())
