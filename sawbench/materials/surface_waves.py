"""Finding the waves that a half-space guides.

Velocities are sought through the binding s = sqrt(1 - (v / edge)^2), `edge` being the next bulk wave above. The
impedance is smooth in s, so a shear wave that is only just bound is found as surely as a Rayleigh wave.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.materials.half_space import HalfSpace, impedance, mechanical

MAX_LEAKAGE = 1.0
"""dB per wavelength. A wave that radiates faster is of no use to a transducer, and is not reported."""

_LEAST_BINDING = 1e-6
_DB_PER_WAVELENGTH = 40 * math.pi / math.log(10)
_SCAN = (1 - np.cos(np.pi * (np.arange(40) + 0.5) / 40)) / 2


@dataclass(frozen=True)
class Wave:
    """One solution under one electrical condition."""

    root: complex
    """w / k in the half-space's unit. The imaginary part is positive for a leaky wave."""
    rank: int | None
    """Its place among the waves slower than every bulk wave, from 0. None for a faster one."""
    velocity: float
    """m/s."""
    leakage: float
    """dB per wavelength."""
    motion: ComplexArray
    """Surface displacement, scaled as `Substrate.displacement` times sqrt(density).

    Its phase is against the potential of a free surface, or the charge on a shorted one.
    """
    drive: float
    """On a free surface, the K^2 that the wave's own potential implies, over eps_inf / eps0."""


def find_waves(space: HalfSpace, *, shorted: bool) -> list[Wave]:
    """Return the waves in the first direction, slowest first, up to the speed of the fast shear wave."""
    stroh, edges = space.stroh[:1], space.edges[0]
    waves = []
    for rank in (0, 1):
        root = subsonic_roots(stroh, edges[:1], space.vacuum, rank, shorted=shorted)[0]
        if np.isfinite(root):
            waves.append(_wave(space, complex(root), 0.0, edges[0], rank, shorted))
    for low, edge in pairwise(edges):
        scan = _SCAN * math.sqrt(1 - (low / edge) ** 2)
        z = mechanical(impedance(stroh, edge * np.sqrt(1 - scan**2)), space.vacuum, shorted=shorted)
        size = np.pad(abs(np.linalg.det(z)), 1, constant_values=np.inf)
        starts = (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:])
        # A broad zero, far from the real axis, may leave no dip.
        starts[6::9] = True
        for root in supersonic_roots(stroh[0], space.vacuum, low, edge, scan[starts], shorted=shorted):
            if all(abs(root - wave.root) > 1e-8 for wave in waves):
                waves.append(_wave(space, complex(root), low, edge, None, shorted))
    return sorted(waves, key=lambda wave: wave.velocity)


def subsonic_roots(stroh: RealArray, edge: RealArray, vacuum: float, rank: int, *, shorted: bool) -> RealArray:
    """Return the velocity of the wave of that rank below the first edge of each direction, or NaN.

    There the impedance is Hermitian and its eigenvalues fall with velocity (Lothe and Barnett), so each
    has one zero at most, and a bracket cannot miss it.
    """

    def eigenvalue(which: np.ndarray, s: RealArray) -> RealArray:
        z = mechanical(impedance(stroh[which], edge[which] * np.sqrt(1 - s**2)), vacuum, shorted=shorted)
        return np.asarray(np.linalg.eigvalsh(z + z.conj().swapaxes(1, 2))[:, rank])

    everywhere = np.arange(len(edge))
    a, b = np.full(len(edge), _LEAST_BINDING), np.full(len(edge), 0.999)
    at_a, at_b = eigenvalue(everywhere, a), eigenvalue(everywhere, b)
    exists = (at_a < 0) & (at_b > 0)
    active = everywhere[exists]
    # The Illinois form of false position.
    for _ in range(200):
        if not active.size:
            break
        s = b[active] - at_b[active] * (b - a)[active] / (at_b - at_a)[active]
        value = eigenvalue(active, s)
        crossed = active[value * at_b[active] < 0]
        at_a[active] /= 2
        a[crossed], at_a[crossed] = b[crossed], at_b[crossed]
        b[active], at_b[active] = s, value
        active = active[(abs(value) > 1e-13) & (abs(s - a[active]) * s > 1e-14)]
    return np.where(exists, edge * np.sqrt(1 - b**2), np.nan)


def supersonic_roots(
    stroh: RealArray, vacuum: float, low: float, edge: float, starts: RealArray | ComplexArray, *, shorted: bool
) -> ComplexArray:
    """Return the complex velocities between two edges that the secant method reaches from these bindings."""

    def determinant(s: ComplexArray) -> ComplexArray:
        z = _continued(stroh, np.asarray(edge * np.sqrt(1 - s**2), complex), low, edge)
        return np.asarray(np.linalg.det(mechanical(z, vacuum, shorted=shorted)))

    before, s = starts * (1.001 + 0j), starts + 0j
    earlier, value = np.split(determinant(np.concatenate([before, s])), 2)
    found = [s[:0]]
    for _ in range(30):
        with np.errstate(all="ignore"):
            step = value * (s - before) / (value - earlier)
        # A flat secant leads nowhere: throw that start out of range.
        step = np.where(np.isfinite(step), step, -1)
        done = (abs(step * s) < 1e-12) & (abs(step) < 1e-4 * abs(s)) & (abs(value) < 1e-8)
        found.append((s - step)[done])
        ahead = s - step
        # Past Re s = 0 the wave would grow with depth: go only part of the way there.
        ahead = np.where(ahead.real > 0, ahead, 0.1 * s.real + 1j * ahead.imag)
        going = ~done & (abs(ahead) < 0.9) & (ahead.real > _LEAST_BINDING)
        if not going.any():
            break
        before, earlier, s = s[going], value[going], ahead[going]
        value = determinant(s)
    roots = edge * np.sqrt(1 - np.concatenate(found) ** 2)
    loss = _DB_PER_WAVELENGTH * roots.imag / roots.real
    return np.asarray(roots[(roots.real > low) & (loss > -1e-9) & (loss < MAX_LEAKAGE)])


def phase_velocity(root: complex) -> float:
    return 1 / (1 / root).real


def _continued(stroh: RealArray, velocity: ComplexArray, low: float, edge: float) -> ComplexArray:
    """Return the impedance at complex velocities, continued from the real ones between two edges."""
    anchor = edge * np.sqrt(np.maximum(1 - abs(1 - (velocity / edge) ** 2), 0))
    return impedance(stroh, np.maximum(anchor, low + 1e-3 * (edge - low)), velocity)


def _wave(space: HalfSpace, root: complex, low: float, edge: float, rank: int | None, shorted: bool) -> Wave:
    step = max(1e-4 * min(abs(edge - root), abs(root - low)), 1e-14)
    velocities = root + step * np.array([0, -1, 1])
    stroh = space.stroh[0]
    full = _continued(stroh, velocities, low, edge) if rank is None else impedance(stroh, velocities.real)
    z = mechanical(full, space.vacuum, shorted=shorted)
    left, _, right = np.linalg.svd(z[0])
    forward, backward = right[-1].conj(), left[:, -1].conj()
    # The slope of the impedance measures the power that the wave carries.
    scale = 2 * math.pi * abs(root / (backward @ (z[2] - z[1]) @ forward / (2 * step)))
    charge = full[0, 3, :3] @ forward
    source = charge if shorted else charge / (space.vacuum - full[0, 3, 3])
    motion = np.sqrt(scale * abs(forward * backward)) * np.exp(1j * (np.angle(forward) - np.angle(source)))
    potentials = abs(charge * (backward @ full[0, :3, 3]) / (space.vacuum - full[0, 3, 3]) ** 2)
    leakage = _DB_PER_WAVELENGTH * root.imag / root.real
    return Wave(
        root=root,
        rank=rank,
        velocity=phase_velocity(root) * space.velocity_unit,
        leakage=leakage if leakage > 1e-10 else 0.0,
        motion=motion,
        drive=float(scale * potentials * space.vacuum / (math.pi * abs(root) ** 2)),
    )
