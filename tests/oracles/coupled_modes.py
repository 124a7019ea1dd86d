"""A one-port by integrating the coupling-of-modes equations, and another by Mason's circuit, section by section."""

import numpy as np
from scipy.linalg import expm


def com_admittance(frequency, wavelength, aperture, com, periods, mirror_periods=0, connection="shorted"):
    """Return Y of single fingers between two synchronous gratings.

    The equations are those of Plessky and Koskela, "Coupling-of-modes analysis of SAW devices":
    R' = -j d R + j k S + j a V,  S' = -j k R + j d S - j a V,  I' = -2j a (R + S) + j w C V.
    """
    omega = 2 * np.pi * frequency
    d = omega / com.velocity * (1 - 1j * com.attenuation / (2 * np.pi)) - 2 * np.pi / wavelength
    k, a = 2 * com.reflection / wavelength, com.transduction * np.sqrt(aperture / wavelength) / wavelength
    susceptance = omega * com.capacitance * aperture / wavelength
    system = 1j * np.array([[-d, k, a, 0], [-k, d, -a, 0], [0, 0, 0, 0], [-2 * a, -2 * a, susceptance, 0]])
    grating = system[:2, :2]
    if connection == "open":  # V is whatever makes I' vanish
        grating = grating - np.outer(system[:2, 2], system[3, :2]) / system[3, 2]
    mirror = np.eye(4, dtype=complex)
    mirror[:2, :2] = expm(grating * mirror_periods * wavelength)
    chain = mirror @ expm(system * periods * wavelength) @ mirror
    return chain[3, 2] - chain[3, 1] * chain[1, 2] / chain[1, 1]


def mason_admittance(signs, sections, ratio):
    """Return the acoustic part of Y by nodal analysis, with both ends matched to a unit impedance.

    Each electrode is the T-networks `sections` of (impedance, phase), with its transformer in their shunt arms.
    """
    count = len(signs) * len(sections)
    # The unknowns are the particle velocities at the joints, where the forces balance.
    impedance, drive = np.zeros((count + 1, count + 1), dtype=complex), np.zeros(count + 1)
    impedance[0, 0] = impedance[-1, -1] = 1
    for n in range(count):
        line, phase = sections[n % len(sections)]
        series, shunt = 1j * line * np.tan(phase / 2), line / (1j * np.sin(phase))
        impedance[n : n + 2, n : n + 2] += [[series + shunt, -shunt], [-shunt, series + shunt]]
        drive[n : n + 2] += ratio * signs[n // len(sections)] * np.array([1, -1])
    return drive @ np.linalg.solve(impedance, drive)
