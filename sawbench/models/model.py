"""A named device model with its effects switched on or off."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.parasitics import with_parasitics
from sawbench.errors import require_choice
from sawbench.geometry import Device, Parasitics, Part, Transducer
from sawbench.models.diffraction import diffracts
from sawbench.models.effects import IDEAL, PARASITICS, SCATTERING, Effect
from sawbench.models.surface import Surface
from sawbench.models.terminals import finger_resistances, joined_by_port, kept_passive, with_resistance, with_strays
from sawbench.models.track import track_admittance

MODELS = {"quasi-static": frozenset(Effect) - SCATTERING, "mason": frozenset(Effect), "p-matrix": frozenset(Effect)}
"""The effects that each model has."""
DEFAULT_MODEL = "p-matrix"

_CHUNK_ENTRIES = 1 << 19
_NONLINEAR = {Effect.ELECTRODE_REFLECTION, Effect.DIFFRACTION, Effect.FINGER_GAP, Effect.ECHOES}

# glibc hands freed memory back to the system once it exceeds twice the largest block freed so far, and a sweep then
# spends half its time on page faults. Freeing one large block, which is never touched, lifts that limit.
np.empty(30 << 20, dtype=np.uint8)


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
        return cls(name, IDEAL if ideal else MODELS[name]).without(*map(Effect, dropped))

    def without(self, *effects: Effect) -> "Model":
        return replace(self, effects=self.effects - set(effects))

    def surface(self, device: Device) -> Surface:
        return Surface(device, self.effects, mason=self.name == "mason")

    def admittance(self, device: Device, frequencies: RealArray) -> ComplexArray:
        """Return the Y-parameters of the die with its parasitics, shaped (frequency, port, port)."""
        rows = _CHUNK_ENTRIES // max(len(device.transducers) ** 2, len(device.elements))
        parts = []
        for start in range(0, len(frequencies), rows):
            part = frequencies[start : start + rows]
            parts.append(self.at_terminals(device, part, self.acoustic(device, part)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def acoustic(self, device: Device, frequencies: RealArray) -> ComplexArray:
        """Return the admittance between the transducers themselves, shaped (frequency, row, column)."""
        return self.completed(device, frequencies, track_admittance(self.surface(device), frequencies))

    def completed(self, device: Device, frequencies: RealArray, admittance: ComplexArray) -> ComplexArray:
        """Return the admittance of the bare track with the device's echoes and residual, kept passive."""
        echoes = device.echoes if Effect.ECHOES in self.effects else ()
        residual = device.residual if Effect.RESIDUAL in self.effects else ()
        if echoes or residual:
            admittance = with_strays(admittance, device, echoes, residual, frequencies)
        altered = echoes or residual or diffracts(self.surface(device))
        return kept_passive(admittance) if altered and len(device.transducers) > 1 else admittance

    def at_terminals(self, device: Device, frequencies: RealArray, acoustic: ComplexArray) -> ComplexArray:
        """Return the Y-parameters of the die with its parasitics, given those between its transducers."""
        if Effect.ELECTRODE_RESISTANCE in self.effects:
            acoustic = with_resistance(acoustic, device)
        return with_parasitics(joined_by_port(acoustic, device), self.parasitics(device), frequencies)

    def parasitics(self, device: Device) -> Parasitics:
        dropped = (key for effect, keys in PARASITICS.items() if effect not in self.effects for key in keys)
        return replace(device.parasitics, **dict.fromkeys(dropped, 0.0))

    def leads(self, device: Device) -> tuple[tuple[Part, ...], ...]:
        """Return the parts between each transducer and its terminals, from the transducer outward."""
        parasitics, leads = self.parasitics(device), []
        for transducer, ohms in zip(device.transducers, finger_resistances(device), strict=True):
            side = ("input", "output")[transducer.port - 1]
            farads = getattr(parasitics, f"{side}_pad") + parasitics.feedthrough
            henries = getattr(parasitics, f"{side}_wire") + parasitics.ground_inductance
            parts = [Part("series", "R", ohms)] if ohms and Effect.ELECTRODE_RESISTANCE in self.effects else []
            parts += [Part("shunt", "C", farads)] if farads else []
            parts += [Part("series", "L", henries)] if henries else []
            leads.append(tuple(parts))
        return tuple(leads)

    def cycles(self, device: Device, transducer: Transducer, frequencies: RealArray) -> RealArray:
        """Return a transducer's pitch in wavelengths of the wave under it."""
        wavenumber = self.surface(device).array_wavenumber(transducer, frequencies)
        return np.asarray(wavenumber.real * transducer.pitch / (2 * np.pi))

    def end_reflection(self, device: Device, transducer: Transducer, frequency: float) -> float:
        """Return the size of the echo from one end of a transducer, away from its stopband."""
        cell = self.surface(device).cell(transducer, np.array([frequency]), True)
        return float(np.abs(cell.reflection).max() / max(2 * np.abs(np.sin(cell.angle.real)).max(), 1.0))

    def linear(self) -> "Model":
        """Return this model with only the effects that leave Y21 the plain sum of its taps."""
        return self.without(*_NONLINEAR)
