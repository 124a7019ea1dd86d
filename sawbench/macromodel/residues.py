"""The terms for given poles: weighted least squares, then the least change that makes the circuit passive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from sawbench.arrays import ComplexArray, RealArray
from sawbench.macromodel.poles import resolving_grid
from sawbench.macromodel.rational import Rational, basis_part, entries
from sawbench.synthesis.solvers.least_distance import least_distance

LEAK = 1e-11
"""Siemens, which gives every node a path for direct current. More would show in S11 of a small, tuned transducer."""

_RIDGE = 1e-8
_QR_BLOCK = 32
_ROUNDS = 25
_STRIDE = 12
_FAR_LOSS = 1e-3
"""The least loss tangent from `_RAMP` spacings outside the band."""
_RAMP = 4
_MOST_CUTS = 900
_LEAST_CAPACITANCE = 0.02
"""At infinite frequency, as a share of that in the band."""


@dataclass(frozen=True, eq=False)
class Solution:
    rational: Rational
    factors: tuple[RealArray, ...]
    """For each entry, the triangle R for which a change d of its terms adds |R d|^2 to the squared error."""


def least_squares(
    poles: ComplexArray, capacitances: RealArray, frequencies: RealArray, charge: ComplexArray, weights: RealArray
) -> Solution:
    columns = np.vstack([basis_part(poles, frequencies, part) for part in (False, True)])
    (count, size), ports = columns.shape, len(capacitances)
    terms, factors = np.empty((size, ports, ports)), []
    for i, j in entries(ports):
        rows = np.empty((count, size + 1), order="F")
        rows[:, :size], rows[:, size] = columns, np.append(charge[:, i, j].real, charge[:, i, j].imag)
        rows *= np.tile(weights[:, i, j], 2)[:, None]
        # LAPACK's QR of a triangle above a rectangle, in blocks: three times as quick as the general one.
        ridge = np.diag(np.append(np.full(size, _RIDGE * weights[:, i, j].max()), 0.0))
        triangle = lapack.dtpqrt(0, min(_QR_BLOCK, size), ridge, rows, overwrite_b=True)[0][:size]
        factors.append(np.ascontiguousarray(triangle[:, :size]))
        terms[:, i, j] = terms[:, j, i] = linalg.solve_triangular(factors[-1], triangle[:, size])
    return Solution(Rational(poles, terms, capacitances, np.full(ports, LEAK)), tuple(factors))


def passive(solution: Solution, band: tuple[float, float], spacing: float, margin: float) -> Rational:
    """Return the nearest circuit whose conductance matrix has no negative eigenvalue at any frequency.

    That is a convex problem, solved by cutting planes: each dip of the least eigenvalue adds one linear
    constraint, which lifts it to the loss tangent `margin`. A leak covers what is left after the last round.
    """
    start = solution.rational
    grid = resolving_grid(start.poles, 32)
    on_grid = -basis_part(start.poles, grid, True)

    def floor_at(frequencies: RealArray) -> RealArray:
        # Away from the band a higher floor costs little, and the rounds end sooner.
        away = np.clip(np.maximum(band[0] - frequencies, frequencies - band[1]) / (_RAMP * spacing), 0, 1)
        # The loss tangent of any such circuit falls to zero at both ends of the axis.
        ends = np.minimum(1, np.minimum(frequencies / band[0], band[1] / frequencies))
        return np.asarray((margin + _FAR_LOSS * away**2) * ends)

    pairs = entries(len(start.capacitances))
    terms, cuts, needs = start.terms, np.empty((0, len(pairs) * len(start.terms))), np.empty(0)
    for _ in range(_ROUNDS):
        dips = _dips(grid, np.linalg.eigvalsh(np.tensordot(on_grid, terms, 1))[:, 0] - floor_at(grid))
        # A broad violation is held down along its length, or it would only move aside. The last row stands for
        # infinite frequency, where the capacitance matrix must be positive.
        rows = np.vstack([-basis_part(start.poles, dips, True), on_grid[::_STRIDE], np.eye(1, len(terms))])
        floor = np.concatenate([floor_at(dips), floor_at(grid[::_STRIDE]), [_LEAST_CAPACITANCE]])
        values, vectors = np.linalg.eigh(np.tensordot(rows, terms, 1))
        at = np.flatnonzero(values[:, 0] < floor / 4)
        if not len(at):
            break
        at = at[np.argsort(values[at, 0])[: _MOST_CUTS // 2]]
        u = vectors[at, :, 0]
        new = np.hstack(
            [
                linalg.solve_triangular(factor, rows[at].T, trans="T").T * (u[:, i] * u[:, j] * (1 + (i != j)))[:, None]
                for (i, j), factor in zip(pairs, solution.factors, strict=True)
            ]
        )
        need = floor[at] - np.einsum("ni,nij,nj->n", u, np.tensordot(rows[at], start.terms, 1), u)
        sizes = np.linalg.norm(new, axis=1)
        cuts, needs = np.vstack([cuts, new / sizes[:, None]]), np.concatenate([needs, need / sizes])
        if (found := least_distance(-cuts, -needs / needs.max())) is None:
            break
        step = found[0] * needs.max()
        terms = start.terms.copy()
        for (i, j), factor, part in zip(pairs, solution.factors, np.split(step, len(pairs)), strict=True):
            terms[:, i, j] = terms[:, j, i] = start.terms[:, i, j] + linalg.solve_triangular(factor, part)
        tight = np.argsort(cuts @ step - needs)[: _MOST_CUTS // 2]
        cuts, needs = cuts[tight], needs[tight]
    return _covered(replace(start, terms=terms))


def _dips(grid: RealArray, values: RealArray) -> RealArray:
    """Return where the local minima lie, from the parabola through each one's three samples."""
    at = 1 + np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    left, right = values[at - 1] - values[at], values[at + 1] - values[at]
    return np.asarray(np.interp(at + (left - right) / (2 * (left + right)), np.arange(len(grid)), grid))


def _covered(rational: Rational) -> Rational:
    """Add the capacitance and the leak that remove any violation found on a finer grid."""
    terms = rational.terms.copy()
    terms[0] += max(0.0, _LEAST_CAPACITANCE / 4 - np.linalg.eigvalsh(terms[0])[0]) * np.eye(len(terms[0]))
    lack = -np.linalg.eigvalsh(rational.admittance(resolving_grid(rational.poles, 50)).real).min()
    return replace(rational, terms=terms, leaks=rational.leaks + 1.5 * max(0.0, lack))
