"""Electrode constants for the fast models, interpolated between cells on a fixed lattice.

The wavelength is the period of the fingers: two pitches of single ones, four of split ones. `height` is the metal's
thickness over it. Arguments that are arrays broadcast, and the cells of their whole range are computed.

The cells know only the crystals. Where a substrate's `velocity`, `k2` or `permittivity` differs from that of its
crystals, as a wafer's measured or toleranced one does, velocity, transduction and capacitance are scaled with it.
"""

import math
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import InputError, require_between
from sawbench.fullwave.cache import remembered
from sawbench.fullwave.electrodes import MAX_HEIGHT, require_stack
from sawbench.fullwave.lattice import Lattice, Position
from sawbench.fullwave.leaky import detunings
from sawbench.materials import Metal, Substrate
from sawbench.materials.stack import Stack, bulk_velocities, free_wave

METALLIZATIONS = (0.02, 0.98)
STRIP_WIDTHS = (METALLIZATIONS[0] / 2, METALLIZATIONS[1] / 2)
"""In wavelengths: the widths for which `strip_constants` has cells."""

STRONG_RIVAL = 0.03
"""The strength of another mode over the main one's, from which it notches a passband."""
STRONG_LEAKAGE = 0.02
"""Nepers to a wavelength. Past either of these, one set of constants does not hold."""
_HEIGHT_STEP, _WIDENING = 0.005, 11
"""For aluminium, node i lies at i (i + 11) / 12 steps. Denser metals have closer nodes."""
_LOGIT_STEP = 0.35
"""Of log(line / gap), in which the capacitance stays smooth as either vanishes."""
_WAVELENGTH_STEP = 0.12
"""Of the logarithm of the wavelength, on a wafer with films."""
_SPEEDS = np.linspace(0.5, 1.14, 321)
"""Where the constants of a leaky wave are tabulated, over its free velocity."""
_RESOLVED = 0.06
"""In radians to a wavelength: the detuning that a transducer of a hundred fingers can tell."""


class ElectrodeConstants(NamedTuple):
    """The first five are the keys of `[com]`, so transduction and capacitance are restated for single fingers."""

    velocity: Any
    reflection: Any
    transduction: Any
    capacitance: Any
    attenuation: Any
    """Leakage into the bulk at the resonance. It holds no viscous loss."""
    quadrature: Any
    """A strip reflects j (reflection + j quadrature) from the left, and j (reflection - j quadrature) from the right.

    It is zero unless the cut has a natural direction.
    """
    static_capacitance: Any
    free_velocity: Any
    """Without electrodes, at this wavelength; it differs from the substrate's only on a wafer with films."""
    rival: Any
    """The strength of the strongest other mode near the band, over this one's. The constants leave it out."""


class LeakyConstants(NamedTuple):
    """The keys of `[com]` at each frequency. Together they are passive."""

    velocity: RealArray
    reflection: ComplexArray
    transduction: Any
    capacitance: ComplexArray
    """Its imaginary part, which is negative, is radiation into the bulk."""
    attenuation: RealArray


class StripConstants(NamedTuple):
    """What the metal of a strip adds to a massless short of the same width."""

    reflection: Any
    """Over j, about its centre, for the surface potential of a wave from the left; from the right, the conjugate."""
    delay: Any
    """The phase lag of the wave that passes, rad."""


def electrode_constants(
    substrate: Substrate,
    metal: Metal,
    height: Position,
    metallization: Position = 0.5,
    *,
    split: bool = False,
    wavelength: Position | None = None,
) -> ElectrodeConstants:
    """Return the constants of an endless array. `wavelength`, in m, matters only on a wafer with films."""
    table = _tables(require_stack(substrate), metal)
    values = (table.split if split else table.single).at(_positions(table, height, metallization, wavelength))
    speed, permittivity = substrate.velocity / table.velocity, substrate.permittivity / table.permittivity
    strength = math.sqrt(substrate.k2 / table.k2 * permittivity * speed)
    columns = values.tolist() if values.ndim == 1 else np.moveaxis(values, -1, 0)
    velocity, reflection, transduction, capacitance, leak, quadrature, static, free, rival = columns
    return ElectrodeConstants(
        velocity * speed,
        reflection,
        transduction * strength,
        capacitance * permittivity,
        leak**2,
        quadrature,
        static * permittivity,
        free * speed,
        rival**2,
    )


def crystal_k2(stack: Stack) -> float:
    return float(_of_the_bare_wafer(stack)[1])


def _of_the_bare_wafer(stack: Stack) -> RealArray:
    """Return the velocity, k2 and permittivity of its wave, and the velocity of its fastest bulk wave."""
    return remembered(repr(stack), lambda: np.array([*free_wave(stack), bulk_velocities(stack)[-1]]))


def is_leaky(substrate: Substrate) -> bool:
    """Whether `leaky_constants` applies."""
    return substrate.stack is not None and substrate.stack.wave == "leaky" and not substrate.stack.films


def leaky_constants(
    substrate: Substrate, metal: Metal, height: Position, metallization: Position, speeds: RealArray
) -> LeakyConstants:
    """Return the constants of single fingers on a leaky cut, at `speeds`: frequency times wavelength, in m/s.

    They hold the bulk radiation near and above the antiresonance. From 8 to 18 % below the resonance, and from 12 to
    27 % above the free velocity, they fade into those of `electrode_constants`, with its static capacitance. The loss
    above the band stays.
    """
    if not is_leaky(substrate):
        raise InputError(f"= {substrate.name} is not a leaky cut of a known crystal", "substrate")
    table, speeds = _tables(require_stack(substrate), metal), np.maximum(speeds, 1.0)
    plain = electrode_constants(substrate, metal, height, metallization)
    kappa, highest = 2 * np.arcsin(plain.reflection), 1.12 * substrate.velocity
    rising = _ramp((speeds / (plain.velocity * (1 + kappa / (2 * np.pi))) - 0.82) / 0.1)
    weight, held = rising * _ramp((1.27 - speeds / substrate.velocity) / 0.15), np.minimum(speeds, highest)
    row = np.maximum((held / substrate.velocity - _SPEEDS[0]) / (_SPEEDS[1] - _SPEEDS[0]), 1)
    real, imaginary, phase, steepness = np.moveaxis(
        table.leaky.at(_positions(table, height, metallization, None), row), -1, 0
    )

    def faded(change: ComplexArray) -> ComplexArray:
        return np.asarray(weight * change.real + 1j * rising * np.minimum(change.imag, 0))

    bulk = table.bulk * substrate.velocity / table.velocity
    detuning, factor, b = detunings(held, plain.velocity, plain.reflection, bulk, steepness)
    changes = faded(detuning * (factor - 1)), faded(b - detuning - 2 * kappa)
    # The capacitance makes up the endless array. Its residue's phase is spread out, as no finite array resolves it.
    strength = 2 * plain.transduction**2 / (np.pi * held * plain.static_capacitance)
    rest = (1 / factor - 1) / detuning - 1j * phase * detuning / (detuning**2 + _RESOLVED**2)
    share = faded(real - 1 + 1j * imaginary + strength * rest) * held / speeds
    mean = (changes[0] + changes[1]) / 2
    half = kappa / 2 + (changes[1] - changes[0]) / 4
    return LeakyConstants(
        plain.velocity / np.maximum(1 + mean.real / (2 * np.pi) * plain.velocity / speeds, 0.1),
        np.sin(np.clip(half.real, -1.4, 1.4) + 1j * half.imag),
        plain.transduction,
        plain.static_capacitance * (1 + share),
        plain.attenuation - mean.imag,
    )


def _ramp(share: RealArray) -> RealArray:
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


def strip_constants(
    substrate: Substrate, metal: Metal, height: Position, width: Position, *, wavelength: Position | None = None
) -> StripConstants:
    """Return the mechanical effect of one shorted strip, whose `height` and `width` are in wavelengths.

    It is that of such strips half a wavelength apart, so it holds the energy that they store between them.
    """
    _require_within("width", width, STRIP_WIDTHS, "wavelengths")
    thick, bare = (electrode_constants(substrate, metal, h, 2 * width, wavelength=wavelength) for h in (height, 0.0))
    return StripConstants(
        thick.reflection - bare.reflection + 1j * (thick.quadrature - bare.quadrature),
        np.pi * (1 - thick.velocity / bare.velocity),
    )


class _Tables:
    def __init__(self, stack: Stack, metal: Metal) -> None:
        self.stack, self.metal = stack, metal
        self.step = _HEIGHT_STEP * min(2700 / metal.density, 1.0) ** 0.7
        self._key = repr((stack, metal.density, metal.c11, metal.c44))
        self.velocity, self.k2, self.permittivity, self.bulk = _of_the_bare_wafer(stack).tolist()
        self.single, self.split, self.leaky = (Lattice(partial(self._node, k)) for k in ("single", "split", "leaky"))

    def _node(self, kind: str, i: int, j: int, k: int = 0) -> RealArray:
        height = self.step * i * (i + _WIDENING) / (1 + _WIDENING)
        metallization = 1 / (1 + math.exp(-j * _LOGIT_STEP))
        wavelength = (self.stack.wavelength or 1e-6) * math.exp(k * _WAVELENGTH_STEP)

        def compute() -> RealArray:
            # Imported late, so that a run with a warm cache never loads the sparse solver.
            from sawbench.fullwave import nodes

            if kind == "leaky":
                return nodes.leaky(self.stack, self.metal, height, metallization, _SPEEDS * self.velocity)
            return nodes.regular(self.stack, self.metal, height, metallization, wavelength, kind == "split")

        values = remembered(f"{self._key} {kind} {i} {j} {k}", compute)
        return values.reshape(len(_SPEEDS), -1) if kind == "leaky" else values


_tables = lru_cache(maxsize=32)(_Tables)


def _positions(
    table: _Tables, height: Position, metallization: Position, wavelength: Position | None
) -> list[Position]:
    _require_within("thickness", height, (0.0, MAX_HEIGHT), "wavelengths")
    _require_within("metallization", metallization, METALLIZATIONS)
    positions = [
        (_WIDENING**2 / 4 + height * ((1 + _WIDENING) / table.step)) ** 0.5 - _WIDENING / 2,
        np.log(metallization / (1 - metallization)) / _LOGIT_STEP,
    ]
    if table.stack.wavelength and wavelength is not None:
        _require_within("wavelength", wavelength, (1e-8, 1e-2), "m")
        positions.append(np.log(wavelength / table.stack.wavelength) / _WAVELENGTH_STEP)
    return positions


def _require_within(key: str, values: Position, limits: tuple[float, float], unit: str = "") -> None:
    for value in (values.min(), values.max()) if isinstance(values, np.ndarray) else (values,):
        if not limits[0] <= value <= limits[1]:
            require_between(key, float(value), *limits, unit)
