"""An admittance matrix as capacitances and damped resonators. Frequencies and poles are in Hz, so s = jf."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sawbench.arrays import ComplexArray, RealArray

_BLOCK, _CACHED = 1 << 18, 1 << 14
"""Entries of the basis that are held at one time, and that are computed at one time."""

Matrices = TypeVar("Matrices", RealArray, ComplexArray)


def basis_part(poles: ComplexArray, frequencies: RealArray, imaginary: bool) -> RealArray:
    """Return the real or the imaginary part of the columns 1, x_k and y_k.

    z = x + jy obeys dz/dt = 2 pi (p z - a d) for a real drive d and the pole p = a + jb. So y = -a b / (u - jv) and
    x = y (s - a) / b, where u - jv = (s - p) (s - p*).
    """
    a, b, count = poles.real.copy(), poles.imag.copy(), len(poles)
    columns = np.empty((len(frequencies), 1 + 2 * count))
    columns[:, 0] = not imaginary
    for start in range(0, len(frequencies), rows := 1 + _CACHED // (count + 1)):
        f, block = frequencies[start : start + rows, None], columns[start : start + rows]
        u, v = (b - f) * (b + f) + a * a, f * (2 * a)
        scale = -a / (u * u + v * v)
        np.multiply(scale, u * f - v * a if imaginary else -a * u - v * f, out=block[:, 1 : count + 1])
        np.multiply(scale, b * (v if imaginary else u), out=block[:, count + 1 :])
    return columns


@dataclass(frozen=True, eq=False)
class Rational:
    """Y_ij = jw sqrt(C_i C_j) sum_k terms[k, i, j] basis_k, and a leak across each port.

    The sum is a charge, so no error of the fit can let direct current through.
    """

    poles: ComplexArray
    """One of each conjugate pair."""
    terms: RealArray
    capacitances: RealArray
    leaks: RealArray
    """In siemens."""

    def charge(self, frequencies: RealArray) -> ComplexArray:
        """Return the sum over k, shaped (frequency, port, port)."""
        blocks = np.array_split(frequencies, 1 + len(frequencies) * len(self.poles) // _BLOCK)
        real, imaginary = (
            np.concatenate([np.tensordot(basis_part(self.poles, block, part), self.terms, 1) for block in blocks])
            for part in (False, True)
        )
        return np.asarray(real + 1j * imaginary)

    def admittance(self, frequencies: RealArray) -> ComplexArray:
        return np.asarray(self.charge(frequencies) * per_charge(self.capacitances, frequencies) + np.diag(self.leaks))


def per_charge(capacitances: RealArray, frequencies: RealArray) -> ComplexArray:
    """Return jw sqrt(C_i C_j)."""
    return np.asarray(2j * np.pi * frequencies[:, None, None] * np.sqrt(np.outer(capacitances, capacitances)))


def transmissions(matrices: Matrices) -> Matrices:
    """Return the entries between different ports, or a one-port's only entry, shaped (frequency, entry)."""
    rows, columns = np.tril_indices(matrices.shape[1], -int(matrices.shape[1] > 1))
    return np.asarray(matrices[:, rows, columns])


def entries(ports: int) -> list[tuple[int, int]]:
    """Return the independent entries of a reciprocal matrix."""
    return [(row, column) for row in range(ports) for column in range(row, ports)]
