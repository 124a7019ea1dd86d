"""Sums of evenly spaced sources, at any set of frequencies, in time nearly linear in both counts."""

import math

import numpy as np

from sawbench.arrays import ComplexArray, RealArray

_OVERSAMPLING = 5
_HORNER_LENGTH = 24
_CHUNK = 2048
_BATCHED = 16384
_CACHED = 4096
"""Many angles are worth a longer FFT, which needs fewer terms, for as long as it stays in the cache."""


def array_factor(weights: RealArray | ComplexArray, angle: RealArray | ComplexArray) -> ComplexArray:
    """Return the sum over n of weights[n] exp(-j n angle), exact to rounding.

    `angle` is the phase per step in rad. An imaginary part, which must not be positive, is attenuation.
    """
    phase: ComplexArray = np.asarray(angle, dtype=complex)
    if len(weights) <= _HORNER_LENGTH:
        return _horner(weights[:, None], np.exp(-1j * phase))
    weak = np.abs(phase.imag) * len(weights) <= 2
    if len(phase) < 200 or not weak.any():
        return _by_blocks(weights, phase)
    if weak.all():
        return _by_taylor_series(weights, phase)
    total = np.empty_like(phase)
    total[weak] = _by_taylor_series(weights, phase[weak])
    total[~weak] = _by_blocks(weights, phase[~weak])
    return total


def _horner(coefficients: RealArray | ComplexArray, z: ComplexArray) -> ComplexArray:
    total = np.zeros_like(z)
    for coefficient in coefficients[::-1]:
        total *= z
        total += coefficient
    return total


def _by_taylor_series(weights: RealArray | ComplexArray, angle: ComplexArray) -> ComplexArray:
    """Expand about the nearest bin of an oversampled FFT; each derivative is one more FFT."""
    size = 1 << math.ceil(math.log2(max(_OVERSAMPLING * len(weights), min(len(angle) / 4, _CACHED))))
    step = 2 * np.pi / size
    nearest = np.rint(angle.real / step)
    offset = (angle - nearest * step) * (-1j * (len(weights) - 1))
    reach = float(np.abs(offset).max())
    terms = next(k for k in range(1, 40) if reach**k / math.factorial(k) < 1e-15)
    moments = np.empty((terms, len(weights)), dtype=np.result_type(weights, float))
    moments[0] = weights
    moments[1:] = np.linspace(0, 1, len(weights)) / np.arange(1, terms)[:, None]
    np.cumprod(moments, axis=0, out=moments)
    bins = nearest.astype(np.intp) & (size - 1)
    transform = np.fft.rfft if np.isrealobj(weights) and bins.max() <= size // 2 else np.fft.fft
    total = np.zeros_like(angle)
    # Several short transforms at once share the processor's vector registers.
    derivatives = transform(moments[::-1], size) if size <= _BATCHED else (transform(m, size) for m in moments[::-1])
    for derivative in derivatives:
        total *= offset
        total += derivative.take(bins)
    return total


def _by_blocks(weights: RealArray | ComplexArray, angle: ComplexArray) -> ComplexArray:
    """Horner's rule in z^B over blocks of B weights: safe at any attenuation."""
    width = math.isqrt(len(weights)) + 1
    blocks = np.zeros(-(-len(weights) // width) * width, dtype=complex)
    blocks[: len(weights)] = weights
    total = np.empty_like(angle)
    for start in range(0, len(angle), _CHUNK):
        part = angle[start : start + _CHUNK]
        z = np.exp(-1j * part)
        powers = np.ones((width, len(part)), dtype=complex)
        for n in range(1, width):
            np.multiply(powers[n - 1], z, out=powers[n])
        total[start : start + _CHUNK] = _horner(blocks.reshape(-1, width) @ powers, powers[-1] * z)
    return total
