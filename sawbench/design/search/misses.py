"""The limits of a specification as misses: one number for each limit at each frequency, positive where it fails.

One unit is about as hard to gain in one limit as in another, so that the worst miss is the cost of a design.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sawbench.analysis.limits import Passband, Stopband
from sawbench.analysis.signals import Signals
from sawbench.analysis.verdict import Quantity
from sawbench.arrays import ComplexArray, RealArray
from sawbench.design.drift import drift_factors, widened_for_drift
from sawbench.design.spec import Spec

LOSS_UNIT = 0.3
"""dB."""
LEAKAGE_UNIT, REFLECTION_UNIT, RIPPLE_UNIT = 0.25, 0.11, 0.25
"""As shares of the limit: of an amplitude in a stopband, of a reflection, and of a ripple or an imbalance."""
_DELAY_UNIT = 0.05
_KNEE = 3.0
"""Misses beyond this count by their logarithm, so that one far miss does not hide the rest."""
SHARP = 0.02
"""The `softness` at which the misses are those of the verdict."""
_NO_LIMIT = -10.0
_STEP = 1e-7
_FLOOR = 1e-15


class Term(NamedTuple):
    """The misses of one limit."""

    key: str
    quantity: Quantity
    frequencies: RealArray
    misses: RealArray
    """Shaped (..., frequency)."""


@dataclass(frozen=True, eq=False)
class Misses:
    """Judges a nominal response in bands that are widened for temperature and `frequency_tolerance`.

    The traces of a `Signals` may have leading axes. A limit whose trace is absent, and a window of time, gives no miss.
    """

    spec: Spec
    frequencies: RealArray
    """Rising, as `sampling.sample_frequencies` gives them."""
    softness: float = SHARP
    """In units of a miss. Crests that are this nearly level share the role of the highest, which keeps it smooth."""

    def __call__(self, signals: Signals) -> RealArray:
        """Return every miss, shaped (..., miss)."""
        none = np.full((*signals.s21.shape[:-1], 1), _NO_LIMIT)
        return np.concatenate([term.misses for term in self.terms(signals)] or [none], axis=-1)

    def jacobian(self, signals: Signals, slopes: Signals) -> RealArray:
        """Return d miss / d variable, shaped (miss, variable). The traces of `slopes` have the variable in front."""

        def moved(trace: ComplexArray, slope: ComplexArray) -> ComplexArray:
            return np.asarray(trace + _STEP * slope)

        pins = zip(signals.pins, slopes.pins, strict=True)
        leakage = None if signals.leakage is None or slopes.leakage is None else moved(signals.leakage, slopes.leakage)
        near = replace(
            signals,
            s21=moved(signals.s21, slopes.s21),
            reflections=tuple(map(moved, signals.reflections, slopes.reflections)),
            pins=tuple((moved(pair[0], slope[0]), moved(pair[1], slope[1])) for pair, slope in pins),
            leakage=leakage,
        )
        return np.asarray((self(near) - self(signals)).reshape(len(slopes.s21), -1).T / _STEP)

    def terms(self, signals: Signals) -> Iterator[Term]:
        size = np.abs(signals.s21) + _FLOOR
        peak: RealArray = np.zeros(1)
        if self._relative:
            peak = _highest(20 * np.log10(size[..., self._passing]), self.softness * LOSS_UNIT)
        for key, band, inside in self._bands:
            if isinstance(band, Stopband):
                found = _stopband(band, size[..., inside], peak)
            else:
                found = self._passband(key, band, inside, signals, 20 * np.log10(size[..., inside]), peak)
            for quantity, misses in found:
                compressed = np.minimum(misses, 0) + _KNEE * np.log1p(np.maximum(misses, 0) / _KNEE)
                yield Term(key, quantity, self.frequencies[inside][: misses.shape[-1]], compressed)

    def crests(self, signals: Signals, above: float) -> RealArray:
        """Return the frequencies at which a miss has a local maximum above that level."""
        found: list[RealArray] = [np.empty(0)]
        for term in self.terms(signals):
            for misses in term.misses.reshape(-1, len(term.frequencies)):
                padded = np.pad(misses, 1, constant_values=-np.inf)
                found.append(term.frequencies[(misses > padded[:-2]) & (misses >= padded[2:]) & (misses > above)])
        return np.unique(np.concatenate(found))

    @cached_property
    def _bands(self) -> list[tuple[str, Passband | Stopband, slice]]:
        bands = []
        for key, band in widened_for_drift(self.spec).keyed.items():
            if isinstance(band, Passband | Stopband):
                first, last = np.searchsorted(self.frequencies, [band.start * (1 - 1e-12), band.stop * (1 + 1e-12)])
                if last > first:
                    bands.append((key, band, slice(int(first), int(last))))
        return bands

    @cached_property
    def _passing(self) -> list[int]:
        inside = (range(each.start, each.stop) for _, band, each in self._bands if isinstance(band, Passband))
        return sorted({index for each in inside for index in each})

    @cached_property
    def _relative(self) -> bool:
        passbands, stopbands = self.spec.passbands, self.spec.stopbands
        return any(band.max_loss or band.within for band in passbands) or any(band.rejection for band in stopbands)

    @cached_property
    def _shifts(self) -> dict[str, tuple[float, float]]:
        return {key: drift_factors(self.spec, band) for key, band, _ in self._bands}

    def _passband(
        self, key: str, band: Passband, inside: slice, signals: Signals, level: RealArray, peak: RealArray
    ) -> Iterator[tuple[Quantity, RealArray]]:
        frequencies = self.frequencies[inside]
        if band.max_loss:
            yield "max_loss", (-peak - band.max_loss) / LOSS_UNIT
        if band.max_attenuation:
            yield "max_attenuation", (-level - band.max_attenuation) / LOSS_UNIT
        if band.within:
            yield "within", (peak - level - band.within) / LOSS_UNIT
        if band.ripple:
            for shift in self._shifts[key] if band.shape else (1.0,):
                error = level - band.shape_db(frequencies * shift)
                yield "ripple", _spread(error, band.ripple, min(RIPPLE_UNIT * band.ripple, LOSS_UNIT), self.softness)
        if len(frequencies) > 2 and (band.phase_ripple or band.delay_ripple or band.max_delay):
            yield from _phase(band, frequencies, signals.s21[..., inside], self.softness)
        for reflection in signals.reflections:
            if band.return_loss:
                most = 10 ** (-band.return_loss / 20)
                yield "return_loss", (np.abs(reflection[..., inside]) / most - 1) / REFLECTION_UNIT
            if band.vswr:
                most = (band.vswr - 1) / (band.vswr + 1) + _FLOOR
                yield "vswr", (np.abs(reflection[..., inside]) / most - 1) / REFLECTION_UNIT
        for plus, minus in signals.pins if band.amplitude_balance or band.phase_balance else ():
            ratio = np.log(-(plus[..., inside] + _FLOOR) / (minus[..., inside] + _FLOOR))
            if band.amplitude_balance:
                decibels = np.abs(ratio.real) * (20 / math.log(10))
                yield "amplitude_balance", (decibels / band.amplitude_balance - 1) / RIPPLE_UNIT
            if band.phase_balance:
                yield "phase_balance", (np.abs(ratio.imag) / band.phase_balance - 1) / RIPPLE_UNIT
        if band.isolation and signals.leakage is not None:
            yield "isolation", (np.abs(signals.leakage[..., inside]) * 10 ** (band.isolation / 20) - 1) / LEAKAGE_UNIT


def _stopband(band: Stopband, size: RealArray, peak: RealArray) -> Iterator[tuple[Quantity, RealArray]]:
    if band.rejection:
        yield "rejection", (size * 10 ** ((band.rejection - peak) / 20) - 1) / LEAKAGE_UNIT
    if band.attenuation:
        yield "attenuation", (size * 10 ** (band.attenuation / 20) - 1) / LEAKAGE_UNIT


def _phase(
    band: Passband, frequencies: RealArray, s21: ComplexArray, softness: float
) -> Iterator[tuple[Quantity, RealArray]]:
    """The samples must lie closer than 0.7 over the delay; `delay` is taken at the nominal frequencies."""
    steps = np.diff(frequencies)
    # A delay is positive, so each turn is read from -90 to 270 degrees.
    turns = np.pi / 2 - np.angle(s21[..., 1:] * s21[..., :-1].conj() * 1j)
    if band.max_delay:
        yield "max_delay", (turns / (2 * np.pi * steps) / band.max_delay - 1) / _DELAY_UNIT
    if band.delay:
        turns = turns + np.diff(band.phase(frequencies))
    if band.delay_ripple:
        delays = turns / (2 * np.pi * steps)
        yield "delay_ripple", _spread(delays, band.delay_ripple, RIPPLE_UNIT * band.delay_ripple, softness)
    if band.phase_ripple:
        phase = np.cumsum(np.concatenate([np.zeros_like(turns[..., :1]), turns], axis=-1), axis=-1)
        weights = np.convolve(steps, [0.5, 0.5]) / steps.sum()
        offsets = frequencies - weights @ frequencies
        error = phase - offsets * (phase @ (weights * offsets))[..., None] / (weights @ offsets**2)
        yield "phase_ripple", _spread(error, band.phase_ripple, RIPPLE_UNIT * band.phase_ripple, softness)


def _spread(values: RealArray, limit: float, unit: float, softness: float) -> RealArray:
    """Return how far each value lies outside a corridor of that height, centred between the extremes."""
    middle = (_highest(values, softness * unit) - _highest(-values, softness * unit)) / 2
    return np.asarray((2 * np.abs(values - middle) - limit) / unit)


def _highest(values: RealArray, softness: float) -> RealArray:
    weights = np.exp((values - values.max(axis=-1, keepdims=True)) / softness)
    return np.asarray((weights * values).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True))
