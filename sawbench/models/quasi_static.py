"""The quasi-static model: sources in the gaps, and electrodes that do not reflect."""

from itertools import combinations

import numpy as np

from sawbench.array_factor import array_factor
from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Device, Transducer
from sawbench.models.effects import Effect
from sawbench.models.electrostatics import element_factor, static_capacitance
from sawbench.models.overlap import electrode_lags, facing_sum, gap_lags
from sawbench.models.propagation import attenuation


def quasi_static(device: Device, frequencies: RealArray, effects: frozenset[Effect]) -> ComplexArray:
    """Return the admittance matrix between the device's transducers, shaped (frequency, row, column).

    Y = w (K^2/2) eps_inf e^2 times the sum over gap pairs of shared length times exp(-jk distance), with e the
    element factor; the diagonal adds the static capacitance.
    """
    substrate = device.substrate
    omega = 2 * np.pi * frequencies
    wavenumber = omega / substrate.velocity + 0j
    if Effect.PROPAGATION_LOSS in effects:
        wavenumber.imag = -attenuation(substrate, frequencies)
    placed = [(e, start) for e, start in zip(device.elements, device.starts, strict=True) if isinstance(e, Transducer)]
    factors = [element_factor(frequencies * t.pitch / substrate.velocity, t.metallization) for t, _ in placed]
    admittance = np.empty((len(frequencies), len(placed), len(placed)), dtype=complex)
    for i, (transducer, _) in enumerate(placed):
        breaks = transducer.break_array
        shared = electrode_lags(breaks, breaks)
        lags = gap_lags(breaks, breaks, shared)[len(breaks) - 2 :]
        radiation = 2 * array_factor(lags, wavenumber * transducer.pitch) - lags[0]
        admittance[:, i, i] = substrate.k2 / 2 * factors[i] ** 2 * radiation
        admittance[:, i, i] += 1j * static_capacitance(transducer, shared)
    for (i, (left, left_start)), (j, (right, right_start)) in combinations(enumerate(placed), 2):
        distance = right_start + right.pitch - (left_start + left.length - left.pitch)
        transfer = facing_sum(left.break_array, right.break_array, wavenumber * left.pitch, wavenumber * right.pitch)
        transfer *= substrate.k2 / 2 * factors[i] * factors[j] * np.exp(-1j * distance * wavenumber)
        admittance[:, i, j] = admittance[:, j, i] = transfer
    admittance *= (omega * substrate.capacitance * device.aperture)[:, None, None]
    return admittance
