"""Level, phase and delay of a sampled response. Frequencies rise, and may be unevenly spaced."""

import numpy as np

from sawbench.arrays import ComplexArray, RealArray

FLOOR_DB = -400.0


def level_db(response: ComplexArray | RealArray) -> RealArray:
    """Return 20 log10 |response|, with an exact zero at FLOOR_DB."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(response), 10 ** (FLOOR_DB / 20))))


def unwrapped_phase(frequencies: RealArray, response: ComplexArray) -> RealArray:
    """Return the continuous phase in rad, at two or more distinct frequencies.

    A long delay turns the phase by more than half a cycle across the wider steps of an uneven sweep. So each
    step is read about the slope that the finer steps have shown, working from fine to coarse.
    """
    steps = np.diff(frequencies)
    products = response[1:] * np.conj(response[:-1])
    slope = 0.0
    # Not from the very finest step: across two points that nearly coincide, noise would set the slope.
    reach = 1.01 * float(np.quantile(steps, 0.1, method="higher"))
    while True:
        fine = steps <= reach
        residual = products[fine] * np.exp(-1j * slope * steps[fine])
        slope += float(np.angle(np.sum(residual * steps[fine])) * steps[fine].sum() / np.sum(steps[fine] ** 2))
        if fine.all():
            break
        reach = max(2 * reach, 1.01 * float(steps[~fine].min()))
    turns = slope * steps + np.angle(products * np.exp(-1j * slope * steps))
    return np.asarray(np.angle(response[0]) + np.concatenate([[0.0], np.cumsum(turns)]))


def phase_deviation(frequencies: RealArray, phase: RealArray) -> RealArray:
    """Return an unwrapped phase less its least-squares straight line.

    Each point counts for the stretch of frequency around it, so a dense stretch does not tilt the line.
    """
    weights = np.diff(np.concatenate([frequencies[:1], (frequencies[1:] + frequencies[:-1]) / 2, frequencies[-1:]]))
    weights = weights / weights.sum()
    offsets = frequencies - weights @ frequencies
    centred = phase - weights @ phase
    return np.asarray(centred - offsets * (weights @ (offsets * centred)) / (weights @ offsets**2))


def group_delay(frequencies: RealArray, phase: RealArray) -> tuple[RealArray, RealArray]:
    """Return the middle of each step in Hz and the group delay across it in s, from an unwrapped phase."""
    return (frequencies[1:] + frequencies[:-1]) / 2, -np.diff(phase) / (2 * np.pi * np.diff(frequencies))
