"""An electrode metal."""

from dataclasses import dataclass, field

from sawbench.errors import require_positive
from sawbench.materials.substrate import Provenance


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
