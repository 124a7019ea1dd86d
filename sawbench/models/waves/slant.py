"""The channels of a slanted track, and its rows of strips in any of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import roots_legendre

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Strips, Track
from sawbench.models.branches import Branches
from sawbench.models.constants.surface import Surface
from sawbench.models.diffraction.angular_spectrum import Fan
from sawbench.models.diffraction.direct_wave import Extent, fan_across
from sawbench.models.diffraction.plane_waves import Table, tabulated
from sawbench.models.waves.pmatrix import PMatrix
from sawbench.models.waves.radiators import CascadedRadiator, Row
from sawbench.models.waves.strip_row import ExactRow

MAX_CHANNELS = 600

_CHANNELS_PER_RADIAN = 0.75
"""Of the phase by which one transit differs across the aperture. A third of this is exact for the direct wave."""
_FEWEST_CHANNELS = 12
_CHANNELS_PER_TRANSVERSE_RADIAN = 0.27
_SCALES = 5
"""At so many scales a row is solved. Between them only the metal's thickness in wavelengths differs, and the loss."""


def channels_needed(surface: Surface, track: Track, frequency: float) -> int:
    """Return how many channels resolve a slanted track and its first echoes up to that frequency."""
    phase = float(np.ptp(track.leans) * surface.wavenumber(np.array(frequency)))
    return _FEWEST_CHANNELS + math.ceil(_CHANNELS_PER_RADIAN * phase)


@dataclass(frozen=True, eq=False)
class _ScaledRow:
    """A row of strips with one slant. At scale s and frequency f it is nearly the unscaled row at f s."""

    places: list[int]
    row: ExactRow
    capacitance: RealArray
    table: Table
    """Of f s: each entry of the P-matrix as a Chebyshev series in 1 / s."""

    @classmethod
    def of(cls, surface: Surface, branches: Branches, places: list[int], frequencies: RealArray) -> "_ScaledRow":
        track, (low, high) = branches.track, branches.track.slants[places[0]]
        points = chebpts1(_SCALES)
        scales = 2 / (1 / low + 1 / high + points * (1 / high - 1 / low))
        rows = [ExactRow.on(branches.channel((scale - low) / (high - low)), places) for scale in scales]
        to_series = np.linalg.inv(chebvander(points, _SCALES - 1))

        def solved(scaled: RealArray) -> ComplexArray:
            matrices = (row.pmatrix(surface, track.aperture, scaled / s) for row, s in zip(rows, scales, strict=True))
            return np.asarray(np.transpose([each.stacked for each in matrices]) @ to_series.T)

        transit = float(np.ptp(rows[0].bounds) / scales[0] * surface.wavenumber(np.ones(()))) / (2 * np.pi)
        table = tabulated(solved, frequencies.min() * min(low, high), frequencies.max() * max(low, high), transit)
        return cls(places, rows[0], rows[0].capacitance(surface, track.aperture), table)

    def at(self, branches: Branches, share: float, frequencies: RealArray) -> Row:
        track, inputs = branches.track, len(self.row.inputs)
        lengths = [
            each.length * (a + (b - a) * share) for each, (a, b) in zip(track.elements, track.slants, strict=True)
        ]
        low, high = track.slants[self.places[0]]
        scale = low + (high - low) * share
        series = chebvander((2 / scale - 1 / low - 1 / high) / (1 / high - 1 / low), _SCALES - 1)[0]
        values = np.tensordot(self.table(frequencies * scale), series, 1)
        matrix = PMatrix.of(np.ascontiguousarray(values.T), inputs)
        extent = Extent(sum(lengths[: self.places[0]]), sum(lengths[: self.places[-1] + 1]), self.row.longest)
        return [CascadedRadiator(self.places[0], self.row.inputs, extent, matrix)], self.capacitance


@dataclass(frozen=True, eq=False)
class Channels:
    branches: Branches
    shares: RealArray
    """Of the way up the aperture."""
    weights: RealArray
    fan: Fan | None
    """None without diffraction."""
    scaled: list[_ScaledRow]

    @classmethod
    def of(cls, surface: Surface, branches: Branches, frequencies: RealArray, diffracting: bool) -> "Channels":
        track, top = branches.track, float(frequencies.max())
        count, fan = min(channels_needed(surface, track, top), MAX_CHANNELS), None
        if diffracting:
            fan = fan_across(surface, track)
            for_any_angle = _CHANNELS_PER_TRANSVERSE_RADIAN * float(surface.wavenumber(np.array(top))) * track.aperture
            for_the_lean = _FEWEST_CHANNELS + count // 3
            count = min(max(count, for_the_lean + math.ceil(fan.widest * for_any_angle)), MAX_CHANNELS)
            fan = replace(fan, widest=min(fan.widest, (count - for_the_lean) / max(for_any_angle, 1e-9)))
        points, weights = roots_legendre(count)
        scaled = [
            _ScaledRow.of(surface, branches, places, frequencies)
            for places in branches.rows
            if any(isinstance(branches.element(place), Strips) for place in places)
            and len(slants := set(track.slants[places[0] : places[-1] + 1])) == 1
            and len(set(slants.pop())) == 2
        ]
        return cls(branches, (1 + points) / 2, weights / 2, fan, scaled)

    @cached_property
    def straight(self) -> list[Branches]:
        """Each channel as a track of its own."""
        return [self.branches.channel(share) for share in self.shares]

    @cached_property
    def shifts(self) -> RealArray:
        """Where each channel starts along the track."""
        return np.asarray(self.branches.track.leans[0] * self.shares)

    def rows(self, share: float, frequencies: RealArray) -> dict[int, Row]:
        return {each.places[0]: each.at(self.branches, share, frequencies) for each in self.scaled}
