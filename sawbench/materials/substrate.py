"""A substrate cut, described by the constants of its surface wave."""

from dataclasses import dataclass, field
from typing import Literal

from sawbench.errors import require_between

VACUUM_PERMITTIVITY = 8.8541878188e-12

Status = Literal["published", "computed", "unconfirmed", "user"]


@dataclass(frozen=True)
class Provenance:
    """Where the value of one field came from, and how far to trust it."""

    key: str
    status: Status
    source: str


@dataclass(frozen=True, kw_only=True)
class Substrate:
    """Surface-wave constants of one cut and direction. An optional value is None where it is not known."""

    velocity: float
    """Free-surface velocity, m/s."""
    k2: float
    """Coupling K^2 = 2 dv/v, as a fraction."""
    permittivity: float
    """Effective relative permittivity eps_inf / eps0, air included."""
    name: str = "custom"
    description: str = ""
    tcd: float | None = None
    """Temperature coefficient of delay at 25 C, 1/K."""
    tcd2: float | None = None
    """Its quadratic term, 1/K^2."""
    viscous_loss: float | None = None
    """Propagation loss that grows as f^2: dB/us at 1 GHz."""
    air_loss: float | None = None
    """Propagation loss that grows as f: dB/us at 1 GHz."""
    anisotropy: float | None = None
    """gamma = d(power-flow angle)/d(direction): 0 is isotropic, -1 does not diffract."""
    power_flow_angle: float | None = None
    """Angle from the wave vector to the beam, rad."""
    mechanical_reflection: float | None = None
    """r_m of a shorted aluminium strip at half metallization, r = j (r_e + r_m h / wavelength)."""
    free_leakage: float | None = None
    """For a leaky wave, what it radiates into the bulk on a free surface, dB per wavelength. None marks a true one."""
    metal_leakage: float | None = None
    """The same under metal."""
    slowness: tuple[float, ...] = field(default=(), repr=False)
    """`velocity` over the velocity in each of n directions, i 180 / n degrees from the track for entry i.

    Angles turn the same way as `power_flow_angle`, and the curve repeats every 180 degrees. Empty if not known.
    """
    provenance: tuple[Provenance, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        require_between("velocity", self.velocity, 100.0, 30_000.0, "m/s")
        require_between("k2", self.k2, 1e-7, 0.5)
        require_between("permittivity", self.permittivity, 1.0, 10_000.0)
        for key, low, high in (
            ("tcd", -1e-3, 1e-3),
            ("tcd2", -1e-5, 1e-5),
            ("viscous_loss", 0.0, 1e4),
            ("air_loss", 0.0, 1e4),
            ("anisotropy", -20.0, 20.0),
            ("power_flow_angle", -0.8, 0.8),
            ("mechanical_reflection", -20.0, 20.0),
        ):
            if (value := getattr(self, key)) is not None:
                require_between(key, value, low, high)

    @property
    def capacitance(self) -> float:
        """eps_inf in F/m: the capacitance per pair and aperture of single fingers at half metallization."""
        return self.permittivity * VACUUM_PERMITTIVITY
