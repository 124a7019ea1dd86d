"""A named device model with its effects switched on or off."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import require_choice
from sawbench.geometry import Device, Part, Transducer
from sawbench.models.effects import Effect
from sawbench.models.quasi_static import quasi_static
from sawbench.models.terminals import finger_resistances, joined_by_port, with_resistance

MODELS = {"quasi-static": quasi_static}
DEFAULT_MODEL = "quasi-static"

_CHUNK_ENTRIES = 1 << 20


@dataclass(frozen=True)
class Model:
    name: str
    effects: frozenset[Effect]

    @classmethod
    def select(cls, name: str | None = None, ideal: bool = False, without: Iterable[str] = ()) -> "Model":
        """Return the named model, or the most complete one, with every effect but those in `without`."""
        name = DEFAULT_MODEL if name is None else name
        require_choice("model", name, MODELS)
        dropped = [without] if isinstance(without, str) else list(without)
        for effect in dropped:
            require_choice("without", effect, Effect)
        return cls(name, frozenset(() if ideal else set(Effect) - set(map(Effect, dropped))))

    def admittance(self, device: Device, frequencies: RealArray) -> ComplexArray:
        """Return the Y-parameters of the die, shaped (frequency, port, port)."""
        rows = _CHUNK_ENTRIES // len(device.transducers) ** 2
        parts = []
        for start in range(0, len(frequencies), rows):
            part = frequencies[start : start + rows]
            parts.append(self.at_terminals(device, part, self.acoustic(device, part)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def acoustic(self, device: Device, frequencies: RealArray) -> ComplexArray:
        """Return the admittance between the transducers themselves, shaped (frequency, row, column)."""
        return MODELS[self.name](device, frequencies, self.effects)

    def at_terminals(self, device: Device, frequencies: RealArray, acoustic: ComplexArray) -> ComplexArray:
        """Return the Y-parameters of the die, given those between its transducers."""
        if Effect.ELECTRODE_RESISTANCE in self.effects:
            acoustic = with_resistance(acoustic, device)
        return joined_by_port(acoustic, device)

    def leads(self, device: Device) -> tuple[tuple[Part, ...], ...]:
        """Return the parts between each transducer and its terminals, from the transducer outward."""
        resistive = Effect.ELECTRODE_RESISTANCE in self.effects
        return tuple((Part("series", "R", ohms),) if resistive and ohms else () for ohms in finger_resistances(device))

    def velocity(self, device: Device, transducer: Transducer) -> float:
        """Return the velocity under a transducer's electrodes, m/s."""
        return device.substrate.velocity

    def linear(self) -> "Model":
        """Return this model with only the effects that leave Y21 proportional to each tap."""
        return self

    def for_sizing(self) -> "Model":
        """Return this model without the effects that predistortion will undo."""
        return self
