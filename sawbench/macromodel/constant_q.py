"""A passive network that stands in for an inductor or a capacitor of constant Q across a band.

A loss that rises with frequency makes the value of any causal part fall. Resonances outside the band make it
rise, so a sum of sections with positive weights can hold both the value and Q, and is passive by construction.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Part

_LEAST_PLAIN = 0.2
"""The share of the part that stays a plain inductor or capacitor, whatever the sections take."""
_LEAST_SHARE = 1e-9
_LEAST_HALF_WIDTH = 0.15
"""Of the band, in natural logarithms of frequency. A narrower one needs no sharper sections."""
_SHARPNESS = ((1.0, 3), (0.3, 6), (0.1, 12), (0.02, 30))
"""Tried in turn, since blunt sections are fewer and ring less: the nearest resonance in half-widths, and how many."""
_ROWS = 160
_REWEIGHTINGS = 4


@dataclass(frozen=True, eq=False)
class Foster:
    """Z of an inductor, or Y of a capacitor, is jw `part.value` (`plain` + the sum of the sections).

    With s = jf, a section is share / (1 + s / corner + (s / resonance)^2). Corners and resonances are in Hz.
    """

    part: Part
    plain: float
    sections: RealArray
    """Rows of share, corner and resonance, which is infinite for a section of first order."""

    def immittance(self, frequencies: RealArray) -> ComplexArray:
        total = self.plain + _responses(self.sections[:, 1:], frequencies) @ self.sections[:, 0]
        return np.asarray(2j * np.pi * frequencies * self.part.value * total)


def foster(part: Part, q: float, frequencies: RealArray, weights: RealArray) -> Foster:
    """Return a network whose relative error, times the weights, is under 1, or else the nearest one."""
    low, high = frequencies[[0, -1]]
    # Rows crowd towards the edges, where sharp sections are near, and towards wherever the weight is.
    edges = math.sqrt(low * high) * (high / low) ** (np.cos(np.linspace(0, np.pi, _ROWS // 2)) / 2)
    mass = np.cumsum(weights)
    rows = np.union1d(np.searchsorted(frequencies, edges), np.searchsorted(mass, np.linspace(0, mass[-1], _ROWS // 2)))
    rows = np.unique(rows.clip(max=len(frequencies) - 1))
    # A row answers for its neighbours too.
    weights = np.maximum.reduceat(weights, np.concatenate([[0], (rows[1:] + rows[:-1] + 1) // 2]))
    wanted = 1 - _LEAST_PLAIN - 1j / q
    trials = []
    for nearest, count in _SHARPNESS:
        shapes = _shapes(low, high, nearest, count)
        columns = np.column_stack([np.ones(len(rows)), _responses(shapes, frequencies[rows])])
        error, shares = _nonnegative(columns, wanted, weights)
        kept = np.column_stack([shares[1:], shapes])[shares[1:] > _LEAST_SHARE]
        trials.append((error, Foster(part, _LEAST_PLAIN + float(shares[0]), kept)))
        if error <= 1:
            break
    return min(trials, key=lambda trial: trial[0])[1]


def _responses(shapes: RealArray, frequencies: RealArray) -> ComplexArray:
    f = frequencies[:, None]
    return np.asarray(1 / (1 - (f / shapes[:, 1]) ** 2 + 1j * f / shapes[:, 0]))


def _shapes(low: float, high: float, nearest: float, count: int) -> RealArray:
    """Return corners and resonances: first-order sections, broad ones in the band and sharper ones outside it."""
    centre, half = math.sqrt(low * high), max(math.log(high / low) / 2, _LEAST_HALF_WIDTH)
    shapes = [(corner, math.inf) for corner in np.geomspace(low / 10, high * 10, count)]
    for resonance in centre * np.exp(half * np.linspace(-1, 1, count // 2)):
        shapes += [(resonance / (width * half), resonance) for width in (0.5, 1, 2)]
    for distance in np.geomspace(min(nearest * half, 1), 2, count):
        for resonance in centre * np.exp([-half - distance, half + distance]):
            shapes += [(resonance / (width * distance), resonance) for width in (0.03, 0.3, 1, 3)]
    return np.array(shapes)


def _nonnegative(columns: ComplexArray, wanted: complex, weights: RealArray) -> tuple[float, RealArray]:
    """Return the least largest error that is found, and its shares. Lawson's reweighting evens the error out."""
    emphasis, trials = np.ones(len(weights)), [(math.inf, np.eye(columns.shape[1])[0] * wanted.real)]
    for _ in range(_REWEIGHTINGS):
        system = np.column_stack([columns, np.full(len(weights), wanted)]) * (weights * emphasis)[:, None]
        system = np.vstack([system.real, system.imag])
        sizes = np.linalg.norm(system, axis=0)
        system /= sizes
        try:
            shares = optimize.nnls(system[:, :-1], system[:, -1], maxiter=30 * len(sizes))[0] * sizes[-1] / sizes[:-1]
        except (RuntimeError, np.linalg.LinAlgError):
            break
        errors = np.abs(columns @ shares - wanted) * weights
        trials.append((float(errors.max()), shares))
        if errors.max() <= 1:
            break
        emphasis *= np.sqrt(errors / errors.max() + 0.01)
    return min(trials, key=lambda trial: trial[0])
