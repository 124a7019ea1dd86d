"""Complex weighted least squares, reweighted towards the minimax solution.

After Rukhlenko, "Design of SAW Bandpass Filters Using Weighted Least Squares (WLS) Technique".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sawbench.arrays import IntArray, RealArray
from sawbench.errors import InputError, require_between, require_choice
from sawbench.synthesis.fir.frequency_sampling import SampleBasis, passband_samples
from sawbench.synthesis.fir.result import FirResult, measured
from sawbench.synthesis.grid import CHECK_DENSITY, MAX_TAPS, BandValue, Grid, band_grid, require_count
from sawbench.synthesis.solvers.reweighting import CORRECTIONS, Correction, Hold, corrected, settled
from sawbench.threads import one_thread

MAX_MATRIX_ENTRIES = 100_000_000
DEFAULT_EXPONENT = 0.65

_DESIGN_DENSITY = 12


@dataclass(frozen=True, eq=False)
class Reweighted:
    """The best iterate, and the largest weighted error of each iterate on the design grid."""

    taps: RealArray
    errors: tuple[float, ...]


@one_thread()
def wls(
    numtaps: int,
    bands: ArrayLike,
    desired: Sequence[BandValue],
    weight: Sequence[BandValue] | None = None,
    fs: float = 1.0,
    *,
    reweighting: str = "envelope",
    iterations: int = 10,
    exponent: float = DEFAULT_EXPONENT,
    samples: int | None = None,
) -> FirResult:
    """Return real taps that approximate any magnitude and phase, nearly in the minimax sense.

    `numtaps`, `bands`, `desired`, `weight` and `fs` are as in scipy.signal.remez. An entry of `desired` or
    `weight` may also be a function of frequency, and `desired` may be complex; it leaves out the delay of the
    middle tap. After each of `iterations` solutions the weights are multiplied by a correction ("envelope",
    "step", "lawson" or "none") to the power `exponent`. `samples` keeps only that many frequency samples,
    those nearest the passbands.

    The result has converged if the last iteration moved the error by under 0.1 dB.

    >>> wls(51, [0, 0.1, 0.15, 0.5], [1, 0]).error < 0.005
    True
    """
    return fit_bands(numtaps, bands, desired, weight, fs, reweighting, iterations, exponent, samples)


def fit_bands(
    numtaps: int,
    bands: ArrayLike,
    desired: Sequence[BandValue],
    weight: Sequence[BandValue] | None,
    fs: float,
    reweighting: str,
    iterations: int,
    exponent: float,
    samples: int | None,
    hold: Callable[[Grid], Hold] | None = None,
) -> FirResult:
    """Sample a problem, solve it, and measure the taps on a finer grid."""
    numtaps = require_count("numtaps", numtaps, 1, MAX_TAPS)
    grid = band_grid(numtaps, bands, desired, weight, fs, _DESIGN_DENSITY)
    indices = passband_samples(numtaps, grid, samples)
    require_choice("reweighting", reweighting, CORRECTIONS)
    held = hold(grid) if hold else None
    fit = reweighted_fit(numtaps, grid, indices, CORRECTIONS[reweighting], iterations, exponent, held)
    check = band_grid(numtaps, bands, desired, weight, fs, CHECK_DENSITY)
    return measured(fit.taps, check, settled(fit.errors[-2:], 0.1) or reweighting == "none", len(fit.errors))


def reweighted_fit(
    numtaps: int,
    grid: Grid,
    samples: IntArray,
    correction: Correction,
    iterations: int,
    exponent: float = DEFAULT_EXPONENT,
    hold: Hold | None = None,
) -> Reweighted:
    """Solve a sampled problem in the frequency samples `samples`.

    The symmetric taps fit the real part and the antisymmetric taps the imaginary part, under shared weights.
    """
    iterations = require_count("iterations", iterations, 1, 10_000)
    require_between("exponent", exponent, 0.05, 1.0)
    parts = weighted_parts(numtaps, grid, samples)
    best, errors = list[RealArray](), []
    emphasis: RealArray = np.ones(len(grid.weight))
    for _ in range(iterations):
        rows = emphasis * np.sqrt(grid.widths)
        rows /= np.linalg.norm(rows)
        solutions = [_solve(matrix * rows[:, None], part * rows) for _, matrix, part in parts]
        error = np.zeros(len(grid.weight))
        for (_, matrix, part), solution in zip(parts, solutions, strict=True):
            error = np.hypot(error, matrix @ solution - part)
        errors.append(float(error.max()))
        if errors[-1] <= min(errors):
            best = solutions
        if errors[-1] == 0:
            break
        emphasis = corrected(emphasis, grid, error, correction, exponent, hold)
    taps = (basis.taps(solution) for (basis, _, _), solution in zip(parts, best, strict=False))
    return Reweighted(sum(taps, np.zeros(numtaps)), tuple(errors))


def weighted_parts(numtaps: int, grid: Grid, samples: IntArray) -> list[tuple[SampleBasis, RealArray, RealArray]]:
    """Return the basis, its weighted responses and the weighted target, for each symmetry that the target needs."""
    if len(samples) * len(grid.frequencies) > MAX_MATRIX_ENTRIES:
        problem = f"= {len(samples):,} on {len(grid.frequencies):,} points is too many; keep those near the passband"
        raise InputError(problem, "samples")
    wanted = grid.desired * grid.weight
    parts: list[tuple[SampleBasis, RealArray, RealArray]] = []
    for symmetric, values in ((True, wanted.real), (False, wanted.imag)):
        if np.abs(values).max() > 1e-9 * np.abs(wanted).max():
            basis = SampleBasis.of(numtaps, samples, symmetric)
            parts.append((basis, basis.responses(grid.frequencies) * grid.weight[:, None], values))
    return parts


def _solve(matrix: RealArray, wanted: RealArray) -> RealArray:
    """Solve the normal equations, scaled to a unit diagonal and kept definite at rounding level."""
    gram = matrix.T @ matrix
    diagonal = gram.diagonal() * (1 + 1e-14) + 1e-300
    np.fill_diagonal(gram, diagonal)
    scale = diagonal**-0.5
    return np.asarray(scale * np.linalg.solve(gram * scale * scale[:, None], scale * (wanted @ matrix)))
