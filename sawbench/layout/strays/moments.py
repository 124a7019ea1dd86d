"""Electrostatics of thin metal on a wafer, by Galerkin's method with an even charge on each panel.

`permittivity` is relative and includes the air: 1 + eps_r. Lengths are in metres.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import erfc, xlogy

from sawbench.arrays import IntArray, RealArray
from sawbench.materials.substrate import VACUUM_PERMITTIVITY

_STEP = 0.36
"""In the logarithm of the Gaussians' widths. The trapezoidal rule then errs by exp(-pi^2 / (2 step)), or 1e-6: a
percent of what is left several wafers away, where the images have cancelled most of the charge."""
_BROADEST = 0.05
"""A Gaussian whose rate is this over the extent of the metal is as good as flat."""
_FINEST = 3.0
"""One whose rate is this over the finest panel acts on a panel's own charge alone."""
_REACH = 5.5
"""In widths of a Gaussian, where it has fallen to 1e-13."""
_FLAT_TERMS = 50
_TABLE_ENTRIES = 1 << 22
"""Of the tables of Gaussians that are held at one time."""


def slab_capacitance(panels: RealArray, potentials: RealArray, permittivity: float, wafer: float) -> RealArray:
    """Return the Maxwell capacitance matrix in F of conductors on a slab whose back is grounded.

    `panels` has a row (left, bottom, right, top) for each rectangle, and none overlap. `potentials[i, n]` is that of
    panel i with 1 V on conductor n, and so also the share of its charge that the conductor supplies.

    The potential of a point charge with its images is the integral over t of w(t) exp(-t^2 r^2). A Gaussian is a
    product of one in x and one in y, so its mean over two panels is exact whatever their shapes.
    """
    sizes = panels[:, 2:] - panels[:, :2]
    extent = float(np.hypot(*(panels[:, 2:].max(axis=0) - panels[:, :2].min(axis=0))))
    count = int(np.log(_FINEST / sizes.min() * extent / _BROADEST) / _STEP) + 2
    rates = _BROADEST / extent * np.exp(_STEP * np.arange(-_FLAT_TERMS, count + _FLAT_TERMS))
    weights = 2 / np.sqrt(np.pi) * _STEP * rates * _images(rates, permittivity, wafer)
    flat, resolved, sharp = slice(_FLAT_TERMS), slice(_FLAT_TERMS, -_FLAT_TERMS), slice(-_FLAT_TERMS, None)
    matrix = np.full((len(panels), len(panels)), weights[flat].sum())
    matrix[np.diag_indices(len(panels))] += np.pi * (weights / rates**2)[sharp].sum() / sizes.prod(axis=1)
    (along, columns), (across, rows) = (_distinct(panels[:, axis::2]) for axis in (0, 1))
    groups = -(-count * (len(along) ** 2 + len(across) ** 2) // _TABLE_ENTRIES)
    for some in np.array_split(np.arange(len(rates))[resolved], min(groups, count)):
        x, y = (
            _gaussian_means(along, rates[some], weights[some]),
            _gaussian_means(across, rates[some], np.ones(len(some))),
        )
        for n, (column, row) in enumerate(zip(columns, rows, strict=True), start=1):  # Cholesky reads one triangle
            matrix[n - 1, :n] += np.einsum("pt,pt->p", x[column].take(columns[:n], 0), y[row].take(rows[:n], 0))
    charges = cho_solve(cho_factor(matrix.T, overwrite_a=True, check_finite=False), potentials, check_finite=False)
    return np.asarray(2 * np.pi * VACUUM_PERMITTIVITY * permittivity * potentials.T @ charges)


def _images(rates: RealArray, permittivity: float, wafer: float) -> RealArray:
    """Return w(t): 1 for the charge, and -(1 + K) (-K)^(n - 1) for its image n, at a depth of 2 n wafers."""
    ratio = max(1 - 2 / permittivity, 1e-9)
    order = np.arange(1, 2 - 32 / np.log(ratio))
    strengths = (1 + ratio) * (-ratio) ** (order - 1)
    return np.array([-strengths @ np.expm1(-((2 * order * wafer * rate) ** 2)) for rate in rates])


def _distinct(spans: RealArray) -> tuple[RealArray, IntArray]:
    """Return each span once, and which of those each is."""
    distinct, which = np.unique(spans, axis=0, return_inverse=True)
    return distinct, which.ravel()


def _gaussian_means(spans: RealArray, rates: RealArray, factors: RealArray) -> RealArray:
    """Return the mean of exp(-t^2 (u - v)^2) over every pair of spans, times a factor, shaped (span, span, rate t)."""
    edges, ends = np.unique(spans, return_inverse=True)
    low, high = ends.reshape(-1, 2).T
    distances, lookup = np.unique(np.abs(edges[:, None] - edges), return_inverse=True)
    overlap = np.maximum(np.minimum.outer(edges[high], edges[high]) - np.maximum.outer(edges[low], edges[low]), 0)
    inverse = 1 / np.outer(edges[high] - edges[low], edges[high] - edges[low])
    found = np.empty((len(spans), len(rates), len(spans)))
    for number, (rate, factor) in enumerate(zip(rates, factors, strict=True)):
        near = rate * distances[: np.searchsorted(distances, _REACH / rate)]
        # The Gaussian integrated twice, less the part that grows with distance, whose differences are the overlap.
        twice = np.zeros(len(distances))
        twice[: len(near)] = (np.exp(-(near**2)) / np.sqrt(np.pi) - near * erfc(near)) / (2 * rate)
        table = twice.take(lookup.reshape(len(edges), -1))
        table = table[high] - table[low]
        means = table.take(low, axis=1) - table.take(high, axis=1)
        means += overlap
        means *= inverse
        np.multiply(means, factor * np.sqrt(np.pi) / rate, out=found[:, number])
    return found.swapaxes(1, 2)


def strip_capacitance(spans: RealArray, permittivity: float) -> RealArray:
    """Return the capacitance matrix in F/m of endless strips on a half-space that together hold no charge.

    `spans` has a row for each strip, with its two edges.
    """
    spans = (spans - spans.min()) / (2 * np.ptp(spans))
    edges, ends = np.unique(spans, return_inverse=True)
    low, high = ends.reshape(-1, 2).T
    squares = (edges[:, None] - edges) ** 2
    table = xlogy(squares, squares) / 4 - 0.75 * squares
    table = table[high] - table[low]
    widths = spans[:, 1] - spans[:, 0]
    inverse = np.linalg.inv((table[:, high] - table[:, low]) / np.outer(widths, widths))
    total = inverse.sum(axis=0)
    return np.asarray(np.pi * VACUUM_PERMITTIVITY * permittivity * (inverse - np.outer(total, total) / total.sum()))
