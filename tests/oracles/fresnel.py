"""Diffraction between two transducers by Fresnel integrals, gap by gap, in the parabolic approximation."""

import numpy as np
from scipy.special import fresnel


def _twice_integrated(offset, zone):
    """Return the second integral in y of the paraxial kernel exp(j pi/4 - j pi y^2 / (2 zone^2)) / (sqrt(2) zone)."""
    u = offset / zone
    sine, cosine = fresnel(u)
    return zone * (1 + 1j) / 2 * (u * (cosine - 1j * sine) - 1j / np.pi * np.exp(-0.5j * np.pi * u**2))


def fresnel_sum(device, frequency, diffract=True):
    """Return the sum over gap pairs of their coupling across the aperture times exp(-jk distance), in metres."""
    (left, right), substrate = device.transducers, device.substrate
    wavelength = substrate.velocity / frequency
    distance = np.subtract.outer(device.starts[-1] + right.cell_edges[1:-1], left.cell_edges[1:-1])
    zone = np.sqrt(wavelength * distance * (1 + substrate.anisotropy) / 2)
    drift = -distance * np.tan(substrate.power_flow_angle or 0)  # breaks run down the mask, and angles turn up it
    coupling = 0
    for receiving, first_sign in ((right.break_array[1:], 1), (right.break_array[:-1], -1)):
        for sending, second_sign in ((left.break_array[1:], -1), (left.break_array[:-1], 1)):
            offset = np.subtract.outer(receiving, sending) * device.aperture
            integral = _twice_integrated(offset - drift, zone) if diffract else np.abs(offset) / 2
            coupling = coupling + first_sign * second_sign * integral
    return np.sum(coupling * np.exp(-2j * np.pi * distance / wavelength))
