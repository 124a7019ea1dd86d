"""Weight corrections that drive a least-squares fit towards the minimax one.

Each takes the frequencies and the absolute weighted error of one band.
"""

from collections.abc import Callable

import numpy as np

from sawbench.arrays import IntArray, RealArray

Correction = Callable[[RealArray, RealArray], RealArray]


def lawson(frequencies: RealArray, error: RealArray) -> RealArray:
    """Return the error itself."""
    return error


def step(frequencies: RealArray, error: RealArray) -> RealArray:
    """Return the height of each lobe of the error, held from valley to valley."""
    valleys = np.union1d([0], extremal_indices(-error))
    valleys = valleys[valleys < max(1, len(error) - 1)]
    return np.repeat(np.maximum.reduceat(error, valleys), np.diff(valleys, append=len(error)))


def envelope(frequencies: RealArray, error: RealArray) -> RealArray:
    """Return straight lines through the peaks of the error."""
    peaks = extremal_indices(error)
    return np.asarray(np.interp(frequencies, frequencies[peaks], error[peaks]))


def unchanged(frequencies: RealArray, error: RealArray) -> RealArray:
    return np.ones_like(error)


def extremal_indices(values: RealArray) -> IntArray:
    """Return the local maxima; a band edge is one if it stands above its neighbour."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


CORRECTIONS: dict[str, Correction] = {"envelope": envelope, "step": step, "lawson": lawson, "none": unchanged}
