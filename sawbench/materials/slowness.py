"""Following one free-surface wave as the direction of travel turns."""

import math

import numpy as np

from sawbench.arrays import RealArray
from sawbench.materials.crystal import Crystal
from sawbench.materials.half_space import HalfSpace, half_space
from sawbench.materials.surface_waves import Wave, phase_velocity, subsonic_roots, supersonic_roots

DIRECTIONS = 180

_DIFFERENCE = 0.05
"""Degrees to either side for the derivatives."""
_MAX_JUMP = 0.003
"""A root further than this share from where the branch was heading belongs to another."""
_FADE = 6.0
"""Degrees over which a bridge forgets the curvature at its ends."""


def beam_constants(crystal: Crystal, euler: tuple[float, float, float], wave: Wave) -> tuple[float, float] | None:
    """Return the power-flow angle in rad and its slope with direction, or None if the wave ends at the track."""
    space = half_space(crystal, euler, [0, _DIFFERENCE, -_DIFFERENCE])
    here, ahead, behind = _velocities(space, wave, ([1], [2]))
    if math.isnan(ahead + behind):
        return None
    step = math.radians(_DIFFERENCE)
    slope, bend = (ahead - behind) / (2 * step * here), (ahead - 2 * here + behind) / (step**2 * here)
    return math.atan(slope), float((bend - slope**2) / (1 + slope**2))


def slowness_curve(
    crystal: Crystal, euler: tuple[float, float, float], wave: Wave, power_flow_angle: float
) -> tuple[RealArray, int]:
    """Return the curve as `Substrate.slowness` holds it, and how many degrees from the track it is free of bridges."""
    space = half_space(crystal, euler, np.arange(DIRECTIONS))
    half = DIRECTIONS // 2
    paths = (list(range(1, half + 1)), list(range(DIRECTIONS - 1, half, -1)))
    velocity = _velocities(space, wave, paths, math.tan(power_flow_angle) * math.radians(1))
    away = np.minimum(np.arange(DIRECTIONS), DIRECTIONS - np.arange(DIRECTIONS))
    if wave.rank is None and abs(np.diff(velocity[half - 1 : half + 3], 3)[0]) > _MAX_JUMP * velocity[0]:
        # The two ways round ended on different branches.
        velocity[away > half - 20] = np.nan
    holes = np.isnan(velocity)
    return np.exp(_bridged(np.log(velocity[0] / velocity))), int(away[holes].min(initial=half + 1)) - 1


def _velocities(space: HalfSpace, wave: Wave, paths: tuple[list[int], list[int]], slope: float = 0.0) -> RealArray:
    """Return the velocity in each direction, or NaN. `slope` is dv/v over the first step of the first path."""
    if wave.rank is not None:
        limits = np.array([edges[0] for edges in space.edges])
        return subsonic_roots(space.stroh, limits, space.vacuum, wave.rank, shorted=False)
    velocity = np.full(len(space.edges), np.nan)
    velocity[0] = phase_velocity(wave.root)
    for path, sign in zip(paths, (1, -1), strict=True):
        root, change = wave.root, sign * slope * wave.root
        for direction in path:
            found = _root_near(space, direction, root + change)
            if found is None and len(path) > 1:
                # A wave that ceases to be bound lives on as the bulk wave that skims the surface.
                found = _nearest(list(space.edges[direction] + 0j), root + change)
            if found is None:
                break
            root, change = found, found - root
            velocity[direction] = phase_velocity(root)
    return velocity


def _root_near(space: HalfSpace, direction: int, guess: complex) -> complex | None:
    edges, reach = space.edges[direction], _MAX_JUMP * guess.real
    roots: list[complex] = []
    for low, edge in zip((0.0, *edges), edges, strict=False):
        if low - reach < guess.real < edge + reach:
            # The guess may overshoot an edge that the wave runs close under.
            start = np.sqrt(1 - (guess / edge) ** 2 + 0j)
            starts = np.array([start] if start.real > 0.1 else [abs(start) + 1e-4, 0.003, 0.03])
            roots += list(supersonic_roots(space.stroh[direction], space.vacuum, low, edge, starts, shorted=False))
    return _nearest(roots, guess)


def _nearest(roots: list[complex], guess: complex) -> complex | None:
    near = [root for root in roots if abs(root - guess) < _MAX_JUMP * guess.real]
    return min(near, key=lambda root: abs(root - guess), default=None)


def _bridged(values: RealArray) -> RealArray:
    """Fill the NaNs of a periodic curve so that its slope and curvature run on without a step."""
    holes = np.isnan(values)
    if not holes.any():
        return values
    difference = np.roll(np.eye(len(values)), 1, axis=1) - np.eye(len(values))
    second = difference @ difference
    roughness = np.vstack([difference @ second, second / _FADE])
    filled = values.copy()
    filled[holes] = np.linalg.lstsq(roughness[:, holes], -roughness[:, ~holes] @ values[~holes], rcond=None)[0]
    return filled
