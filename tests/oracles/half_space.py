"""The boundary conditions of a piezoelectric half-space, checked from its partial waves in SI units.

It shares only the crystal's Voigt matrices with the solver: no impedance, no Stroh matrix, no continuation.
"""

from itertools import combinations

import numpy as np
from scipy.constants import epsilon_0
from scipy.linalg import eig
from scipy.spatial.transform import Rotation

PAIRS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
STRESS, CHARGE = 1e11, 1e-10


def wafer_tensor(crystal, euler):
    c6, e6, eps = crystal.matrices()
    c, e = np.zeros((3, 3, 3, 3)), np.zeros((3, 3, 3))
    for m, (i, j) in enumerate(PAIRS):
        e[:, i, j] = e[:, j, i] = e6[:, m]
        for n, (k, h) in enumerate(PAIRS):
            c[i, j, k, h] = c[j, i, k, h] = c[i, j, h, k] = c[j, i, h, k] = c6[m, n]
    a = Rotation.from_euler("ZXZ", euler, degrees=True).as_matrix().T
    e = np.einsum("ai,bj,ck,ijk->abc", a, a, a, e) / np.sqrt(STRESS * CHARGE)
    whole = np.zeros((4, 3, 4, 3))
    whole[:3, :, :3] = np.einsum("ai,bj,ck,dl,ijkl->abcd", a, a, a, a, c, optimize=True) / STRESS
    whole[3, :, :3], whole[:3, :, 3] = e, np.einsum("kij->ijk", e)
    whole[3, :, 3] = -a @ eps @ a.T * epsilon_0 / CHARGE
    return whole


def boundary_residual(crystal, euler, velocity, leakage=0.0, *, shorted, film=(0, 0, 0)):
    """Return how nearly, from 0 to about 1, waves that fade or radiate downwards can satisfy the surface.

    `leakage` is in dB per wavelength. `film` is the traction of an overlay over k times the displacement, in Pa.
    """
    g = wafer_tensor(crystal, euler)
    slowness = (1 - 1j * leakage * np.log(10) / (40 * np.pi)) / velocity
    inertia = np.diag([1, 1, 1, 0]) * crystal.constants["density"] / slowness**2 / STRESS
    zero, one = np.zeros((4, 4)), np.eye(4)
    roots, vectors = eig(
        np.block([[zero, one], [inertia - g[:, 0, :, 0], -g[:, 0, :, 2] - g[:, 2, :, 0]]]),
        np.block([[one, zero], [zero, g[:, 2, :, 2]]]),
    )
    columns = []
    for p, vector in zip(roots, vectors.T, strict=True):
        u = vector[:4] / np.linalg.norm(vector[:4])
        traction = -1j * (g[:, 2, :, 0] + p * g[:, 2, :, 2]) @ u
        downwards = np.vdot(1j * u, traction).real > 0
        if p.imag > 1e-9 or (leakage > 0 and downwards):
            electrical = u[3] if shorted else traction[3] - epsilon_0 / CHARGE * u[3]
            columns.append([*(traction[:3] - np.array(film) / STRESS * u[:3]), electrical])
    subsets = combinations(columns, min(4, len(columns)))
    return min(np.linalg.svd(np.array(subset), compute_uv=False)[-1] for subset in subsets)
