"""An electrode metal, and what a thin film of it does to a surface wave."""

import math
from dataclasses import dataclass, field

from sawbench.errors import require_positive
from sawbench.materials.substrate import Provenance, Substrate


@dataclass(frozen=True, kw_only=True)
class Metal:
    """An isotropic thin film: resistivity in ohm m, density in kg/m^3, stiffnesses in Pa."""

    resistivity: float
    density: float
    c11: float
    c44: float
    name: str = "custom"
    description: str = ""
    provenance: tuple[Provenance, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for key in ("resistivity", "density", "c11", "c44"):
            require_positive(key, getattr(self, key))


def mechanical_reflection(substrate: Substrate, metal: Metal) -> float | None:
    """Return r_m of a strip at half metallization, r = j (r_e + r_m h / wavelength), or None if it is not known.

    It is of first order in the thickness. The part in quadrature, which some cuts have, is left out.
    """
    if substrate.mechanical_reflection is not None and _is_aluminium(metal):
        return substrate.mechanical_reflection
    if not (substrate.displacement and substrate.displacement_phase):
        return None
    # The strain of the reflected wave has the opposite sign, so here stiffness adds to mass.
    terms = zip(substrate.displacement, substrate.displacement_phase, _stiffness(metal), strict=True)
    return -sum(u**2 * math.cos(2 * phase) * (metal.density + c / substrate.velocity**2) for u, phase, c in terms)


def mass_loading(substrate: Substrate, metal: Metal) -> float | None:
    """Return dv/v under a full film per h / wavelength, negative where it slows the wave, or None if not known.

    It is of first order, and counts the film's mass and stiffness but not its shorting of the surface.
    """
    if not substrate.displacement:
        return None
    terms = zip(substrate.displacement, _stiffness(metal), strict=True)
    return -sum(u**2 * (metal.density - c / substrate.velocity**2) for u, c in terms)


def _stiffness(metal: Metal) -> tuple[float, float, float]:
    """Return the moduli with which a thin film resists motion along the track, across it and normal to it."""
    return 4 * metal.c44 * (1 - metal.c44 / metal.c11), metal.c44, 0.0


def _is_aluminium(metal: Metal) -> bool:
    """Judge by the constants, not the name, so that a user's own aluminium film counts."""
    return abs(metal.density / 2700 - 1) < 0.03 and abs(metal.c11 / 110e9 - 1) < 0.1 and abs(metal.c44 / 26e9 - 1) < 0.1
