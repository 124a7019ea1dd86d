"""Where the poles go: a fixed comb for responses of finite length, and free poles for whatever rings on.

A comb with spacing 1 / P has the impulse response exp(-at) times any function of period P. So it holds any
response shorter than P, delay included, and its repeats are exp(-aP) weaker.
"""

import math

import numpy as np
from scipy import linalg

from sawbench.arrays import ComplexArray, RealArray

_DAMPING = 1.5
"""In spacings: aP = 2 pi times this, which puts the first repeat 82 dB down."""
_GUARD = 5
"""Poles at the full density beyond each edge of the band."""
_GROWTH = 1.7
_REACH = 4.0
"""The highest pole over the top of the band."""
_RIDGE = 1e-7


def comb(low: float, high: float, spacing: float) -> ComplexArray:
    """Return even poles across a band, and ever wider ones from its edges to DC and to well above it."""
    count = math.ceil((high - low) / spacing)
    steps = spacing * _GROWTH ** np.maximum(np.arange(60) - _GUARD + 1, 0)
    centres = np.concatenate([low - steps.cumsum(), np.linspace(low, high, count + 1), high + steps.cumsum()])
    widths = np.concatenate([steps, np.full(count + 1, spacing), steps])
    poles = -_DAMPING * widths + 1j * centres
    return np.asarray(poles[(centres > 0.4 * widths) & (centres - widths < _REACH * high)])


def seeds(frequencies: RealArray, excess: RealArray, spacing: float, most: int) -> ComplexArray:
    """Return new poles, half a spacing apart or more, where `excess` is largest and above 1."""
    left = np.where(excess > max(1.0, excess.max() / 30), excess, 0.0)
    centres: list[float] = []
    while left.any() and len(centres) < most:
        centres.append(frequencies[left.argmax()])
        left[np.abs(frequencies - centres[-1]) < spacing / 2] = 0
    return np.asarray(1j * np.array(centres) - spacing / 2)


def relocated(
    fixed: ComplexArray, free: ComplexArray, frequencies: RealArray, values: ComplexArray, weights: RealArray
) -> ComplexArray:
    """Move the free poles by one step of vector fitting (Gustavsen and Semlyen). Each column is one response.

    The mirror poles at negative frequencies are smooth in the band, so the fixed poles stand in for them.
    """
    poles = np.concatenate([fixed, free])
    s = 1j * frequencies[:, None]
    numerator = np.hstack([np.ones_like(s), -poles.real / (s - poles)])
    known, blocks = numerator.shape[1], []
    for value, weight in zip(values.T, weights.T, strict=True):
        rows = np.hstack([numerator, value[:, None] * numerator[:, -len(free) :], value[:, None]]) * weight[:, None]
        ridge = _RIDGE * weights.max() * np.eye(rows.shape[1])
        blocks.append(np.asarray(np.linalg.qr(np.vstack([rows, ridge]), mode="r"))[known:, known:])
    stacked = np.vstack(blocks)
    residues = linalg.lstsq(stacked[:, :-1], -stacked[:, -1])[0] * -free.real
    zeros = linalg.eigvals(np.diag(free) - residues)
    # A pole much sharper than the samples around it is a guess that no check would see.
    gaps = np.interp(zeros.imag, frequencies, np.gradient(frequencies))
    damping = np.clip(np.abs(zeros.real), gaps / 20, frequencies[-1])
    outside = np.maximum(frequencies[0] - zeros.imag, zeros.imag - frequencies[-1])
    return np.asarray(-np.maximum(damping, outside / 2) + 1j * np.maximum(np.abs(zeros.imag), gaps))


def resolving_grid(poles: ComplexArray, density: float) -> RealArray:
    """Return frequencies from near DC to far above the poles, about `density` to the distance from the nearest."""
    sizes = np.abs(poles)
    offsets = np.sinh(np.linspace(-6, 6, 25))
    around = (poles.imag[:, None] + poles.real[:, None] * offsets).ravel()
    coarse = np.union1d(around[around > sizes.min() / 100], np.geomspace(sizes.min() / 100, sizes.max() * 100, 100))
    distance = np.concatenate([np.abs(1j * part[:, None] - poles).min(axis=1) for part in np.array_split(coarse, 16)])
    count = np.concatenate([[0], np.cumsum(np.diff(coarse) / np.minimum(distance, coarse)[1:])]) * density
    return np.asarray(np.interp(np.arange(0, count[-1]), count, coarse))
