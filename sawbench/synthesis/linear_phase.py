"""The four kinds of linear-phase taps, whose amplitude is a fixed factor times a polynomial in cos(2 pi f)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError
from sawbench.synthesis.grid import Grid

_OVERSAMPLING = 16
_STENCIL = 12


@dataclass(frozen=True)
class LinearPhase:
    """The amplitude is the centred response of symmetric taps, or its imaginary part for antisymmetric ones."""

    numtaps: int
    symmetric: bool

    @property
    def unknowns(self) -> int:
        return (self.numtaps + self.symmetric) // 2

    @property
    def sample_frequencies(self) -> RealArray:
        return np.asarray(np.arange(self.numtaps // 2 + 1) / self.numtaps)

    def factor(self, frequencies: RealArray) -> RealArray:
        if self.symmetric:
            return np.ones(len(frequencies)) if self.numtaps % 2 else np.cos(np.pi * frequencies)
        return np.asarray(np.sin(np.pi * frequencies * (1 + self.numtaps % 2)))

    def taps(self, amplitude: RealArray) -> RealArray:
        """Return the taps that have this amplitude at `sample_frequencies`."""
        taps = np.fft.irfft(amplitude / self._centring(self.sample_frequencies), self.numtaps)
        return np.asarray((taps + taps[::-1] if self.symmetric else taps - taps[::-1]) / 2)

    def evaluator(self, frequencies: RealArray) -> Callable[[RealArray], RealArray]:
        """Return a function from taps to their amplitude at frequencies from 0 to 0.5.

        Each call is one oversampled FFT and a local Lagrange interpolation that is nearly exact to rounding.
        """
        size = 1 << math.ceil(math.log2(_OVERSAMPLING * self.numtaps + 2 * _STENCIL))
        bins = np.arange(-_STENCIL, size // 2 + _STENCIL + 1)
        centring = self._centring(bins / size)
        first = np.floor(frequencies * size).astype(int) - _STENCIL // 2 + 1
        stencil = first + np.arange(_STENCIL)[:, None]
        distance = frequencies * size - stencil
        binomials = np.array([(-1.0) ** k * math.comb(_STENCIL - 1, k) for k in range(_STENCIL)])
        shares = binomials[:, None] / np.where(np.abs(distance) < 1e-30, 1e-30, distance)
        shares /= shares.sum(axis=0)
        stencil += _STENCIL

        def amplitude(taps: RealArray) -> RealArray:
            half = np.fft.rfft(taps, size)
            spectrum = np.concatenate([half[_STENCIL:0:-1].conj(), half, half[-2 : -2 - _STENCIL : -1].conj()])
            return np.asarray(np.einsum("ij,ij->j", (spectrum * centring).real.take(stencil), shares))

        return amplitude

    def _centring(self, frequencies: RealArray) -> RealArray:
        return np.asarray(np.exp(1j * np.pi * (self.numtaps - 1) * frequencies) * (1 if self.symmetric else -1j))


def folded(numtaps: int, grid: Grid) -> Grid:
    """Return the same problem for real taps, with each point moved to its alias from 0 to 0.5, in rising order."""
    turns = np.rint(grid.frequencies)
    offset = grid.frequencies - turns
    desired = np.where(offset < 0, grid.desired.conj(), grid.desired) * (-1.0) ** (turns * (numtaps - 1))
    order = np.argsort(np.abs(offset), kind="stable")
    return Grid(np.abs(offset)[order], desired[order], grid.weight[order], grid.band[order])


def require_reachable(numtaps: int, grid: Grid) -> None:
    """Refuse a target that is not zero where the symmetry of the taps makes it so."""
    wanted = grid.desired * grid.weight
    odd = numtaps % 2 == 1
    parity = f"use an {'even' if odd else 'odd'} numtaps"
    for frequency, part, where, remedy in (
        (0.0, wanted.imag, "0, where antisymmetric taps", 'use a real target (remez with type "bandpass", or lp)'),
        (0.5, wanted.imag if odd else wanted.real, f"fs / 2, where {numtaps} taps of this symmetry", parity),
    ):
        if np.any(np.abs(part[np.abs(grid.frequencies - frequency) < 1e-14]) > 1e-9 * np.abs(wanted).max()):
            raise InputError(f"is not zero at {where} give zero; end the band short of it, or {remedy}", "desired")
