"""The delay of a band, and whether the sweep is fine enough to show it."""

from dataclasses import dataclass

import numpy as np

from sawbench.analysis.bands import band_group_delay, phase_error
from sawbench.analysis.limits import Band, Passband
from sawbench.analysis.response import unwrapped_phase
from sawbench.analysis.wording import engineering
from sawbench.arrays import ComplexArray, RealArray

_LEAST_DELAY = 0.15
"""Delay times 3 dB width. One resonance, the quickest band-pass there is, has 1/pi at its centre."""


@dataclass(frozen=True)
class Delay:
    """Times are in s."""

    median: float
    time_range: float
    """One over the widest step in the band. Delays that differ by this much give the same data."""
    warnings: tuple[str, ...]
    folded: bool
    """Whether the phase shows less delay than such a band can have."""


def band_delay(frequencies: RealArray, response: ComplexArray, band: Band, *, band_pass: bool = True) -> Delay:
    """Return the median group delay in a band of three or more points, with the least value that is causal."""
    inside = np.flatnonzero((frequencies >= band.start) & (frequencies <= band.stop))
    around = slice(max(inside[0] - 1, 0), inside[-1] + 2)
    points, steps = frequencies[around], np.diff(frequencies[inside])
    # At each point from its two neighbours, as an analyser takes it.
    widths = np.gradient(points)
    delays = -np.gradient(unwrapped_phase(points, response[around])) / (2 * np.pi * widths)
    chosen = inside - around.start
    median = float(np.quantile(delays[chosen], 0.5, weights=widths[chosen], method="inverted_cdf"))
    time_range = 1 / float(steps.max())
    least = _LEAST_DELAY / band.width
    step = f"steps of {engineering(1 / time_range, 'Hz')}"
    warnings, folded = [], median < (least if band_pass else -least)
    if median < -least:
        median += 1 / float(np.median(steps))
        warnings.append(
            f"the sweep is too coarse for the delay: the phase rises with frequency, so in {step} the delay is "
            f"{engineering(median, 's')} or that plus a multiple of {engineering(time_range, 's')}, unless a port "
            f"extension took off too much; {_finer(median)}"
        )
    elif band_pass and median < least:
        warnings.append(
            f"the delay is too short for this bandwidth: either the sweep is too coarse, and {step} hide a multiple "
            f"of {engineering(time_range, 's')}, or the delay was taken off the data"
        )
    elif 3 * median + 1 / band.width > time_range:
        warnings.append(
            f"the sweep is too coarse for the delay: {step} show {engineering(time_range, 's')} of time, so triple "
            f"transit and later echoes fold back and their ripple is not resolved; {_finer(median + 1 / band.width)}"
        )
    return Delay(median, time_range, tuple(warnings), folded)


def delay_and_phase_ripple(frequencies: RealArray, response: ComplexArray, band: Band) -> tuple[float, float]:
    """Return both peak to peak, in s and in rad about the best straight line."""
    passband = Passband(band.start, band.stop)
    delay = band_group_delay(frequencies, response, passband)
    return delay.spread if delay else 0.0, phase_error(frequencies, response, passband).spread


def _finer(delay: float) -> str:
    return f"sweep in steps of {engineering(float(f'{1 / (8 * delay):.2g}'), 'Hz')} or less"
