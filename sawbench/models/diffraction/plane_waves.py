"""Diffraction where rows reflect, from the response of straight tracks of endless width.

A plane wave at an angle finds a straight track as the wave along it does at a lower frequency, the one whose
wavenumber is its kx. So the track's admittance is a mean over the frequencies below, with every echo in it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import InputError
from sawbench.interpolation import HALF_KERNEL, OVERSAMPLING, between_samples
from sawbench.models.diffraction.angular_spectrum import Fan

Response = Callable[[RealArray], ComplexArray]
"""Its result has the axes of the frequencies first."""

_ROUND_TRIPS = 2
_TABLE_ERROR = 3e-4
"""Of a table's largest value, after two interpolations. One alone then errs by about a tenth of that."""
_QUIET = 0.5
"""Where the error is under this share of that, a finer table is filled by interpolation."""
_MOST_DOUBLINGS = 6
_MOST_SAMPLES = 200_000
_REFINEMENT = 5
_MARGIN, _LAG = 2 * HALF_KERNEL, 1 / (2 * OVERSAMPLING)
_BLOCK_ENTRIES = 1 << 15


@dataclass(frozen=True, eq=False)
class Table:
    """A cubic spline over evenly spaced frequencies."""

    first: float
    step: float
    coefficients: ComplexArray
    """Of its B-splines, shaped (node, ...)."""

    @classmethod
    def through(cls, first: float, step: float, samples: ComplexArray) -> "Table":
        """The samples are of a causal response, and reach beyond the frequencies that will be asked for."""
        from scipy.ndimage import spline_filter1d

        positions = np.arange(HALF_KERNEL, len(samples) - HALF_KERNEL - 1, 1 / _REFINEMENT)
        coefficients = spline_filter1d(between_samples(samples, positions, _LAG), axis=0, output=complex)
        return cls(first + HALF_KERNEL * step, step / _REFINEMENT, coefficients)

    def __call__(self, frequencies: RealArray) -> ComplexArray:
        return self.summed(frequencies[:, None], 1.0)

    def summed(self, frequencies: RealArray, weights: RealArray | float) -> ComplexArray:
        """Return the weighted sum of its values along the last of the two axes of `frequencies`."""
        positions = (frequencies - self.first) / self.step
        below = positions.astype(np.int32).clip(1, len(self.coefficients) - 3)
        after = positions - below
        before, sixths = 1 - after, weights / 6
        first, last, slope = sixths * (before * before * before), sixths * (after * after * after), weights * after
        shares = np.hstack([first, weights - slope - 2 * first + last, slope + first - 2 * last, last])
        columns = np.hstack([below - 1, below, below + 1, below + 2])
        rows = np.arange(0, columns.size + 1, columns.shape[1], dtype=np.int32)
        flat = self.coefficients.reshape(len(self.coefficients), -1).view(float)
        total = sparse.csr_array((shares.ravel(), columns.ravel(), rows), shape=(len(below), len(flat))) @ flat
        return np.asarray(total.view(complex).reshape(len(below), *self.coefficients.shape[1:]))


def tabulated(response: Response, low: float, high: float, transit: float) -> Table:
    """Return a quick stand-in from `low` to `high` Hz for a causal response whose waves cross in `transit` s.

    It is sampled as finely as two round trips need, and more finely where it rings on for longer.
    """
    from scipy.ndimage import maximum_filter1d

    step = _first_step(transit)
    if (high - low) / step > _MOST_SAMPLES:
        raise InputError(
            "so long a track of strips over so wide a sweep would take too long; narrow the sweep, or for a straight "
            "track leave out diffraction with --without diffraction"
        )
    first = (numbers := _numbers(low, high, step))[0]
    values = _sampled(response, numbers * step)
    for _ in range(_MOST_DOUBLINGS):
        halfway = _halfway(values)
        back = _halfway(halfway)
        error = np.abs(back - values[_MARGIN - 1 : _MARGIN - 1 + len(back)])
        excess = (error / (_TABLE_ERROR * np.abs(values).max(axis=0) + 1e-15)).reshape(len(back), -1).max(axis=1)
        if excess.max() <= 1 or 2 * len(values) > _MOST_SAMPLES:
            break
        ringing = np.pad(maximum_filter1d(excess, _MARGIN + 1) > _QUIET, _MARGIN - 1, constant_values=True)
        between = np.pad(halfway, [(HALF_KERNEL - 1,) * 2] + [(0, 0)] * (values.ndim - 1))
        at = np.flatnonzero(ringing[:-1] | ringing[1:])
        between[at] = _sampled(response, (first + 0.5 + at) * step)
        values, first, step = np.insert(values, range(1, len(values)), between, axis=0), 2 * first, step / 2
        spare = max(int(low / step - first) - _MARGIN - 1, 0)
        first, values = first + spare, values[spare : int(high / step - first) + _MARGIN + 3]
    return Table.through(first * step, step, values)


def swept(solver: Callable[[RealArray], Response], frequencies: RealArray, transit: float) -> ComplexArray:
    """Return a causal response, from a table where that is less work. `solver` takes the frequencies to prepare for."""
    low, high, step = float(frequencies.min()), float(frequencies.max()), _first_step(transit)
    if len(frequencies) < 2 * ((high - low) / step + 2 * _MARGIN):
        return solver(frequencies)(frequencies)
    return tabulated(solver(np.abs(_numbers(low, high, step) * step)), low, high, transit)(frequencies)


def _first_step(transit: float) -> float:
    return 1 / (OVERSAMPLING * 2 * _ROUND_TRIPS * transit)


def _numbers(low: float, high: float, step: float) -> RealArray:
    """A third of a step keeps every sample off 0 Hz, however often the step is halved."""
    return np.arange(np.floor(low / step) - _MARGIN - 2 / 3, high / step + _MARGIN + 2)


def _sampled(response: Response, frequencies: RealArray) -> ComplexArray:
    values = response(np.abs(frequencies))
    values[frequencies < 0] = values[frequencies < 0].conj()
    return values


def _halfway(values: ComplexArray) -> ComplexArray:
    return between_samples(values, np.arange(HALF_KERNEL - 1, len(values) - HALF_KERNEL) + 0.5, _LAG)


def superposed(fan: Fan, straight: Response, frequencies: RealArray, slowness: float, transit: float) -> ComplexArray:
    """Return the response of sources across the fan's aperture, given that of endless ones. `slowness` is k / f.

    Reflectors count as endless, so an echo spreads, and drifts sideways, as a direct wave does over the same path.
    """
    low, high, room = float(frequencies.min()), float(frequencies.max()), (_MARGIN + 2) * _first_step(transit)
    positive = fan.transverse(slowness * (high + room))
    transverse = np.concatenate([-positive[:0:-1], positive])
    along = fan.curve(np.linspace(-fan.widest, fan.widest, 201))
    table = tabulated(straight, max(low - room, 0.0) * along.min(), (high + room) * along.max(), transit)
    spectrum = fan.uniform_spectrum(transverse)[:, None] ** 2

    def summed(nodes: RealArray) -> ComplexArray:
        parts = []
        for part in np.array_split(nodes, min(-(-len(nodes) * len(transverse) // _BLOCK_ENTRIES), len(nodes))):
            shares, weights = fan.waves(transverse, np.maximum(slowness * part, 1e-9))
            seen = part * shares.clip(along.min(), along.max())
            parts.append(table.summed(np.ascontiguousarray(seen.T), np.minimum(weights * spectrum, 1).T.copy()))
        return np.concatenate(parts)

    # The mean rings no longer than its terms do.
    nodes = _numbers(low, high, step := table.step * _REFINEMENT) * step
    if len(nodes) >= len(frequencies):
        return summed(frequencies)
    return Table.through(nodes[0], step, _sampled(summed, nodes))(frequencies)
