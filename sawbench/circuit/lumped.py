"""Ladders of lumped parts, as chain matrices and as scikit-rf networks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import skrf

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry.ports import MatchingPart, Part, Transformer

LOWEST_FREQUENCY = 1e-3
"""DC is evaluated here, in Hz, where a series capacitor and a shunt inductor are still finite."""


class Chain(NamedTuple):
    """V_outer = a V + b I and I_outer = c V + d I, with V and I at the die and currents flowing into it."""

    a: ComplexArray
    b: ComplexArray
    c: ComplexArray
    d: ComplexArray


def impedance(part: Part, frequencies: RealArray) -> ComplexArray:
    omega = 2 * np.pi * np.maximum(frequencies, LOWEST_FREQUENCY)
    lossy = 1j + (1 / part.q if part.q else 0.0)
    if part.kind == "L":
        return np.asarray(lossy * part.value * omega)
    if part.kind == "C":
        return np.asarray(1 / (lossy * part.value) / omega)
    return np.full(len(omega), part.value, dtype=complex)


def chain(parts: Sequence[MatchingPart], frequencies: RealArray) -> Chain:
    """Return the chain matrix of parts listed from the die outward."""
    a = d = np.ones(len(frequencies), dtype=complex)
    b = c = np.zeros(len(frequencies), dtype=complex)
    for part in parts:
        if isinstance(part, Transformer):
            a, b, c, d = a * part.ratio, b * part.ratio, c / part.ratio, d / part.ratio
        elif part.connection == "series":
            z = impedance(part, frequencies)
            a, b = a + z * c, b + z * d
        else:
            y = 1 / impedance(part, frequencies)
            c, d = c + y * a, d + y * b
    return Chain(a, b, c, d)


def matching_network(parts: Sequence[MatchingPart], frequency: skrf.Frequency, z0: float = 50.0) -> skrf.Network:
    """Return parts, listed from the die outward, as a two-port whose port 1 faces the die."""
    a, b, c, d = chain(parts, frequency.f)
    b, c = b / z0, c * z0
    two = np.full_like(a, 2.0)
    scattering = np.array([[d + b - c - a, two], [two, a + b - c - d]]) / (a + b + c + d)
    return skrf.Network(frequency=frequency, s=scattering.transpose(2, 0, 1), z0=z0)
