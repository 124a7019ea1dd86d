"""How many poles a device needs, the band that they can cover, and the frequencies that resolve it."""

import math
from collections.abc import Callable

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.circuit.embedding import scattering
from sawbench.geometry import Device

_SPARE_TIME = 1.2
_COMB_POLES = (12, 400)
_POINTS_PER_POLE = 12
_BISECTIONS = 10
_MOST_POINTS = 12_000
_BEND = 0.003
"""How far a sample may lie from the line through its neighbours, as a share of the peak."""


def widest_band(device: Device) -> float:
    """Return the width in Hz that the largest comb covers."""
    return _COMB_POLES[1] / _period(device)


def comb_spacing(device: Device, band: tuple[float, float]) -> float:
    return min(1 / _period(device), (band[1] - band[0]) / _COMB_POLES[0])


def narrowed(device: Device, frequencies: RealArray, admittance: ComplexArray) -> tuple[float, float]:
    """Return the widest band allowed, within the frequencies, centred on the strongest acoustic response."""
    # Without the matching, feedthrough is a capacitance, so the real part is the acoustic one.
    strength = np.abs(admittance[:, -1, 0].real)
    width = widest_band(device)
    near = np.abs(frequencies - frequencies[strength.argmax()]) <= width
    strong = frequencies[near & (strength >= strength.max() / 4)]
    low = float(np.clip((strong[0] + strong[-1] - width) / 2, frequencies[0], frequencies[-1] - width))
    return low, low + width


def resolved(
    device: Device, band: tuple[float, float], admittance_at: Callable[[RealArray], ComplexArray]
) -> tuple[RealArray, ComplexArray]:
    """Sample a band evenly, then more closely wherever the S-parameters bend sharply, as at a resonance."""
    poles = math.ceil((band[1] - band[0]) / comb_spacing(device, band))
    frequencies = np.linspace(*band, max(_POINTS_PER_POLE * poles, 2000) + 1)
    admittance = admittance_at(frequencies)
    for _ in range(_BISECTIONS):
        s = scattering(admittance, device.ports, frequencies)
        steps = np.diff(frequencies)[:, None, None]
        bend = np.abs(np.diff(np.diff(s, axis=0) / steps, axis=0)) / (1 / steps[1:] + 1 / steps[:-1])
        sharp = np.pad((bend > _BEND * np.abs(s).max(axis=0) + 1e-12).any(axis=(1, 2)), 1)
        new = (frequencies[1:] + frequencies[:-1])[sharp[1:] | sharp[:-1]] / 2
        if not 0 < len(new) <= _MOST_POINTS - len(frequencies):
            break
        frequencies, order = np.unique(np.concatenate([frequencies, new]), return_index=True)
        admittance = np.concatenate([admittance, admittance_at(new)])[order]
    return frequencies, admittance


def _period(device: Device) -> float:
    """Return a time that outlasts one pass along the track and the latest stray echo."""
    latest = max([0.0, *(echo.delay for echo in device.echoes)])
    return _SPARE_TIME * (device.length / device.substrate.velocity + latest)
