"""The transfer between two rows of sources as a sum of plane waves.

Each row is resolved into waves exp(-j ky y) on an even grid of ky, as if the track were repeated sideways, so far
apart that no ray reaches the next copy. For one ky a row is a polynomial in exp(-j kx pitch), which one FFT tabulates
for all frequencies at once.

Seen from above, as on the mask, angles grow anticlockwise and y points to the live bus bar: against the breaks.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import fft

from sawbench.arrays import ComplexArray, RealArray
from sawbench.models.diffraction.slowness import SlownessCurve
from sawbench.models.transduction.sources import Sources

_FLAT = 0.62
"""The share of the fan of plane waves that counts in full; the rest fades out."""
_NEAREST = 0.33
"""Rays from the middle of the aperture to its edge are followed down to this share of the centres' distance."""
_SIDEWAYS = 0.9
_LONG = 1000.0
_FRESNEL_ZONES = 2.5
_LOBES = 1200.0
"""Beyond this many lobes of the aperture's own spectrum lies under 1e-4 of its energy."""
_OVERSAMPLING = 4
_UNIFORM_OVERSAMPLING = 20
_BLOCK_ENTRIES = 1 << 15
_STRONG_LOBES = 12
"""Beyond this many lobes lies under 1 % of the energy, which single precision sums twice as fast and to 1e-9."""


@dataclass(frozen=True, eq=False)
class Row:
    """Sources in order of distance from the other row, and the phase per cell at each frequency."""

    sources: Sources
    angle: RealArray


@dataclass(frozen=True, eq=False)
class Fan:
    """The plane waves that can carry energy from one aperture to another."""

    curve: SlownessCurve
    aperture: float
    widest: float
    """The largest ky / k."""
    step: float
    """Between values of ky, rad/m."""

    @classmethod
    def between(cls, curve: SlownessCurve, aperture: float, distance: float, extent: float, wavelength: float) -> "Fan":
        """`distance` is between the two centres and `extent` between the two far ends."""
        nearest = max(_NEAREST * distance, distance - (extent - distance))
        slope = np.abs(curve.ray_slope)
        useful = aperture * max(0.5 / nearest, 1.2 / distance) + slope[len(slope) // 2]
        misses = slope > useful
        # Where the curve bends both ways, as on langasite, waves far off the axis send rays along the track again.
        stretch = np.cumsum(misses)
        returning = ~misses & (stretch != stretch[len(slope) // 2])
        steep = max(np.abs(curve.across[misses]).min(initial=1.0), np.abs(curve.across[returning]).max(initial=0.0))
        zones = _FRESNEL_ZONES * math.sqrt(wavelength / nearest)
        # On a long track, rays far steeper than any that arrive would make the grid many times finer for -80 dB.
        steepest = max(_SIDEWAYS, 4 * useful) if extent > _LONG * wavelength else math.inf
        sideways = np.abs(curve.across[slope > steepest]).min(initial=curve.across[-1])
        widest = min((steep + zones) / _FLAT, sideways, _LOBES * wavelength / aperture)
        drift = extent * slope[np.abs(curve.across) <= max(widest, curve.across[1] - curve.across[0])].max()
        period = 1.2 * aperture + drift + 4 * math.sqrt(wavelength * extent)
        return cls(curve, aperture, float(widest), 2 * math.pi / period)

    @property
    def detour(self) -> float:
        """The most by which a ray is later than the straight wave, as a share of its delay."""
        curve = self.curve
        delays = curve.along + curve.across * curve.ray_slope
        return float(np.max(delays[np.abs(curve.across) <= self.widest], initial=1.0) - 1)

    def count(self, wavenumber: float) -> int:
        return 2 * math.floor(self.widest * wavenumber / self.step) + 1

    def transverse(self, wavenumber: float) -> RealArray:
        """Return the values of ky that are not negative."""
        return np.asarray(np.arange(self.count(wavenumber) // 2 + 1) * self.step)

    def waves(self, transverse: RealArray, wavenumbers: RealArray) -> tuple[RealArray, RealArray]:
        """Return kx / k and the weight of each plane wave, shaped (ky, frequency)."""
        across = transverse[:, None] / wavenumbers
        return self.curve(across), self.weights(across)

    def weights(self, across: RealArray) -> RealArray:
        """Return that of the plane wave at each ky / k, in the precision of `across`."""
        fade = np.clip((1 - np.abs(across) / self.widest) / (1 - _FLAT), 0, 1)
        return np.asarray(
            fade * fade * fade * (10 + fade * (6 * fade - 15)) * (self.step * self.aperture / (2 * np.pi))
        )

    def uniform_spectrum(self, transverse: RealArray) -> RealArray:
        return np.sinc(transverse * self.aperture / (2 * np.pi))


def transfer(fan: Fan, rows: tuple[Row, Row], wavenumbers: RealArray, phase: RealArray) -> ComplexArray:
    """Return the sum over pairs of sources, without the `phase` of a straight wave from centre to centre."""
    arrays = [wavenumbers, phase, fan.curve.across, fan.curve.along, np.array([fan.aperture, fan.widest, fan.step])]
    values = (*(each.tobytes() for each in arrays), *((row.angle.tobytes(), row.sources) for row in rows))
    return _transfer(_Path(values, fan, rows, wavenumbers, phase)).copy()


@dataclass(frozen=True)
class _Path:
    """The arguments of `transfer`, compared by value. Many a change to a die or a model leaves them as they were."""

    values: tuple[Hashable, ...]
    fan: Fan = field(compare=False)
    rows: tuple[Row, Row] = field(compare=False)
    wavenumbers: RealArray = field(compare=False)
    phase: RealArray = field(compare=False)


@lru_cache(maxsize=16)
def _transfer(path: _Path) -> ComplexArray:
    fan, rows, wavenumbers, phase = path.fan, path.rows, path.wavenumbers, path.phase
    transverse = fan.transverse(float(wavenumbers.max()))
    strong = transverse * fan.aperture < 2 * np.pi * _STRONG_LOBES
    near = _sum_of_waves(fan, transverse[strong], rows, wavenumbers, phase, np.complex128)
    return near + _sum_of_waves(fan, transverse[~strong], rows, wavenumbers, phase, np.complex64)


def _sum_of_waves(
    fan: Fan, transverse: RealArray, rows: tuple[Row, Row], wavenumbers: RealArray, phase: RealArray, kind: type
) -> ComplexArray:
    apodized = [len(row.sources.taps) for row in rows if row.sources.breaks is not None]
    size = max(1, _BLOCK_ENTRIES // max([len(wavenumbers), *apodized]))
    uniform = [
        _table(row.sources.taps[None], _UNIFORM_OVERSAMPLING, kind) if row.sources.breaks is None else None
        for row in rows
    ]
    # An even number of sources puts a table's origin half a cell past their middle.
    recentring = sum((1 - len(row.sources.taps) % 2) * row.angle / 2 for row in rows)
    straight, centred = phase / (2 * np.pi), (phase + recentring) / (2 * np.pi)
    total = np.zeros(len(wavenumbers), dtype=complex)
    for start in range(0, len(transverse), size):
        block = transverse[start : start + size]
        tables = [
            _table_of_waves(row.sources, (block * fan.aperture).tobytes(), kind) if table is None else table
            for row, table in zip(rows, uniform, strict=True)
        ]
        # At the lower frequencies, the whole block may lie outside the fan.
        at = np.flatnonzero(block[0] < fan.widest * wavenumbers)
        across = block[:, None] / wavenumbers[at]
        weight = fan.weights(across.astype(np.finfo(kind).dtype))
        weight *= (fan.uniform_spectrum(block) ** (len(rows) - len(apodized)) / (1 + (block == 0)))[:, None]
        # Sources are real, so a row's spectrum at -ky is the conjugate of that at ky, read backwards in kx.
        for side in (1, -1) if len(at) else ():
            along = fan.curve(side * across)
            product = _phasors(weight, straight[at] - along * centred[at], kind)
            for row, table, sign in zip(rows, tables, (-side, side), strict=True):
                found = _look_up(table, along * (row.angle[at] * (sign * table.shape[1] / (2 * np.pi))))
                product *= found if sign > 0 else np.conjugate(found, out=found)
            total[at] += product.sum(axis=0)
    return total


def _phasors(sizes: RealArray, turns: RealArray, kind: type) -> ComplexArray:
    phasors: ComplexArray = np.empty(sizes.shape, kind)
    angles = (turns - np.rint(turns)).astype(sizes.dtype) * (2 * math.pi)
    np.multiply(sizes, np.cos(angles), out=phasors.real)
    np.multiply(sizes, np.sin(angles), out=phasors.imag)
    return phasors


@lru_cache(maxsize=16)
def _table_of_waves(sources: Sources, packed_angles: bytes, kind: type) -> ComplexArray:
    return _table(_spectra(sources, np.frombuffer(packed_angles)), _OVERSAMPLING, kind)


def _spectra(sources: Sources, angles: RealArray) -> ComplexArray:
    """Return the mean over the aperture of each source times exp(j angle (y - 1/2)), for evenly spaced angles."""
    assert sources.breaks is not None
    centred = sources.breaks - 0.5
    waves = np.empty((len(angles), len(centred)), dtype=complex)
    waves[0] = np.exp(1j * angles[0] * centred)
    turn = np.exp(1j * (angles[-1] - angles[0]) / max(len(angles) - 1, 1) * centred)
    for n in range(1, len(angles)):
        np.multiply(waves[n - 1], turn, out=waves[n])
    on_axis = angles == 0
    spectra = np.diff(waves, axis=1) * (sources.sign / (1j * np.where(on_axis, 1.0, angles)))[:, None]
    spectra[on_axis] = sources.sign * np.diff(centred)
    ends = [0, -1]  # the only sources with an even part that the breaks do not hold
    spectra[:, ends] += np.outer(np.sinc(angles / (2 * np.pi)), (sources.taps - sources.sign * np.diff(centred))[ends])
    return spectra


def _table(weights: RealArray | ComplexArray, oversampling: int, kind: type) -> ComplexArray:
    """Return cubic B-spline coefficients of each row's array factor about its source number count // 2."""
    count = weights.shape[1]
    size = fft.next_fast_len(max(count, 4) * oversampling)
    middle = count // 2
    sharpening = np.sinc((np.arange(count) - middle) / size) ** -4
    padded = np.zeros((len(weights), size), dtype=kind)
    np.multiply(weights[:, middle:], sharpening[middle:], out=padded[:, : count - middle])
    np.multiply(weights[:, :middle], sharpening[:middle], out=padded[:, size - middle :])
    return np.asarray(fft.fft(padded, axis=1, overwrite_x=True))


def _look_up(table: ComplexArray, position: RealArray) -> ComplexArray:
    """Return each row of a periodic table at its own row of positions; a table of one row serves them all."""
    whole = np.floor(position)
    first, last = int(whole.min()) - 1, int(whole.max()) + 3
    if last - first > table.shape[1] + 3:
        first, last = -1, table.shape[1] + 2
        index = whole.astype(np.intp) % table.shape[1]
    else:
        index = whole.astype(np.intp) - (first + 1)
    flat = table.take(np.arange(first, last), axis=1, mode="wrap").ravel()
    if len(table) > 1:
        index += (np.arange(len(table)) * (last - first))[:, None]
    # The B-splines of each interval as one cubic, by Horner's rule.
    steps = np.diff(flat)
    bends = np.diff(steps) * 0.5
    powers = (np.diff(bends) * (1 / 3), bends, steps[:-1] + bends, flat[1:-1] + bends * (1 / 3))
    fraction, value = (position - whole).astype(table.dtype), powers[0].take(index)
    for coefficients in powers[1:]:
        value *= fraction
        value += coefficients.take(index)
    return np.asarray(value)
