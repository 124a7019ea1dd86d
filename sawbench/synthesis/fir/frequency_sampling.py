"""The frequency-sampling basis: taps as a sum of whole-cycle cosines and sines.

Sample i of N taps lies at i / N cycles per tap. A bandpass filter needs only the samples near its passband,
so a transducer of thousands of electrodes has a few dozen unknowns.
"""

from dataclasses import dataclass

import numpy as np

from sawbench.arrays import IntArray, RealArray
from sawbench.synthesis.grid import Grid, require_count

_NEAR_A_SAMPLE = 0.1
"""Over the number of taps. A smaller denominator has lost digits."""


@dataclass(frozen=True, eq=False)
class SampleBasis:
    """Orthonormal symmetric (cosine) or antisymmetric (sine) taps, one for each of `indices`."""

    numtaps: int
    indices: IntArray
    symmetric: bool

    @classmethod
    def of(cls, numtaps: int, indices: IntArray, symmetric: bool) -> "SampleBasis":
        """Return the basis without the one sample, at DC or at half the rate, whose taps are all zero."""
        return cls(numtaps, indices[2 * indices != (numtaps if symmetric else 0)], symmetric)

    @property
    def _scale(self) -> RealArray:
        return np.asarray(np.sqrt(np.where(2 * self.indices % self.numtaps == 0, 1.0, 2.0) / self.numtaps))

    def responses(self, frequencies: RealArray) -> RealArray:
        """Return the real (or, if antisymmetric, the imaginary) centred response of each member, a column each."""
        count, angle, shift = self.numtaps, np.pi * frequencies, np.pi * self.indices / self.numtaps
        # The two Dirichlet kernels, at f - i / N and at f + i / N, over their common denominator.
        sine, cosine = np.sin(angle), np.cos(angle)
        below = np.subtract.outer(sine * sine, np.sin(shift) ** 2)
        rows, columns = np.divmod(np.flatnonzero(np.abs(below) < _NEAR_A_SAMPLE / count), len(shift))
        below[rows, columns] = 1.0
        along, across = (sine, np.cos(shift)) if self.symmetric else (-cosine, np.sin(shift))
        found = np.outer(along * np.sin(count * angle), across * (1 - 2 * (self.indices % 2)) * self._scale)
        found /= below
        own, mirror = (self._dirichlet(frequencies[rows] - side * self.indices[columns] / count) for side in (1, -1))
        found[rows, columns] = (mirror + own if self.symmetric else mirror - own) * (self._scale[columns] / 2)
        return np.asarray(found)

    def taps(self, coefficients: RealArray) -> RealArray:
        count = self.numtaps
        spectrum = np.zeros(count, dtype=complex)
        spectrum[self.indices] = coefficients * self._scale * np.exp(-1j * np.pi * self.indices * (count - 1) / count)
        waves = np.fft.ifft(spectrum) * count
        return np.asarray(waves.real if self.symmetric else waves.imag)

    def _dirichlet(self, x: RealArray) -> RealArray:
        """Return sin(N pi x) / sin(pi x)."""
        count, whole = self.numtaps, np.rint(x)
        return np.asarray((-1.0) ** (whole * (count - 1)) * count * np.sinc(count * (x - whole)) / np.sinc(x - whole))


def passband_samples(numtaps: int, grid: Grid, samples: int | None) -> IntArray:
    """Return as many samples as the user asks for, nearest to where anything but zero is wanted."""
    count = None if samples is None else require_count("samples", samples, 1, numtaps)
    return nearest_samples(numtaps, grid.frequencies[grid.desired != 0], count)


def nearest_samples(numtaps: int, frequencies: RealArray, count: int | None) -> IntArray:
    """Return the `count` samples nearest to any of `frequencies` or their aliases; all of them for None."""
    indices = np.arange(numtaps // 2 + 1)
    if count is None or count >= len(indices) or len(frequencies) == 0:
        return indices
    wanted = np.sort(np.abs(frequencies - np.rint(frequencies))) * numtaps
    above = np.searchsorted(wanted, indices).clip(0, len(wanted) - 1)
    distance = np.minimum(np.abs(wanted[above] - indices), np.abs(wanted[(above - 1).clip(0)] - indices))
    return np.sort(np.argsort(distance, kind="stable")[:count])
