"""A regular array solved through its Bloch waves, with no loop over electrodes or across the aperture.

With dummy fingers every track is the same short-circuit medium. Its forward Bloch wave is z^n (1, mix) in
(forward, backward) amplitudes at the boundary of cell n, and the field at one source due to another is a sum of
four powers of z. So every sum over pairs of sources is a few polynomials, whose coefficients are geometry alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sawbench.array_factor import array_factor
from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry.track import Array
from sawbench.models.constants.surface import NO_WAVE, Cell, Surface
from sawbench.models.transduction.sources import Profile, Sources, uneven_sum

_BAND_EDGE = 1e-10
"""At the very edge of a stopband the two Bloch waves merge; this much loss, over the reflection, parts them."""
_NEAR_A_NULL = 0.05


class Section(NamedTuple):
    """How an element with grounded electrodes scatters, between its two edges."""

    left: ComplexArray
    right: ComplexArray
    """Reflection of a wave that arrives from that side."""
    transmission: ComplexArray


@dataclass(frozen=True, eq=False)
class Emission:
    """The wave that leaves one edge: `near` z^d + `far` z^(N - d) for the source d cells from that edge."""

    sources: Sources
    """In order of d."""
    angle: ComplexArray
    near: ComplexArray
    far: ComplexArray

    def terms(self) -> list[tuple[ComplexArray, Sources]]:
        return [(self.near, self.sources)] + ([(self.far, self.sources.reversed)] if self.far.any() else [])

    @cached_property
    def even(self) -> ComplexArray:
        waves = [weight * sources.sum(self.angle) for weight, sources in self.terms()]
        return sum(waves[1:], waves[0])

    def meets(self, other: "Emission", profile: Profile) -> ComplexArray:
        """Return the product of two emissions, averaged over the aperture."""
        total = self.even * other.even if Profile.EVEN in profile else NO_WAVE
        if Profile.UNEVEN in profile and self.sources.breaks is not None and other.sources.breaks is not None:
            for weight, sources in self.terms():
                for other_weight, others in other.terms():
                    total = total + weight * other_weight * uneven_sum(sources, others, self.angle, other.angle)
        return total


@dataclass(frozen=True, eq=False)
class BlochArray:
    cells: int
    angle: ComplexArray
    """z = exp(-j angle)."""
    mix: ComplexArray
    plain_angle: ComplexArray
    """What `angle` would be if the strips did not reflect."""

    @classmethod
    def of(cls, cell: Cell, cells: int) -> "BlochArray":
        if not cell.reflection.any():
            return cls(cells, cell.angle, NO_WAVE, cell.angle)
        reflection, transmission = cell.reflection, cell.transmission
        discriminant, size = _discriminant(reflection, transmission), np.abs(reflection)
        if (merged := np.abs(discriminant) < _BAND_EDGE * size**2).any():
            transmission = transmission * (1 - merged * size * _BAND_EDGE)
            discriminant = _discriminant(reflection, transmission)
        squared, root = reflection**2, np.sqrt(discriminant)
        rest = 1 - transmission**2
        # The forward wave carries power forward (|mix| < 1) or dies away (|z| < 1); the other root inverts both.
        chosen = rest + squared + np.where(((rest - squared) * root.conj()).real >= 0, root, -root)
        mix = 2 * reflection / np.where(chosen == 0, 1, chosen)
        z = transmission / (1 - reflection * mix)
        bending = -np.angle(z) - cell.angle.real
        bending -= 2 * np.pi * np.rint(bending / (2 * np.pi))
        return cls(cells, cell.angle.real + bending + 1j * np.log(np.abs(z) + 1e-300), mix, cell.angle)

    @classmethod
    def on(cls, surface: Surface, array: Array, frequencies: RealArray, shorted: bool = True) -> "BlochArray":
        if surface.reflects(array):
            return cls.of(surface.cell(array, frequencies, shorted), array.electrodes)
        angle = surface.array_wavenumber(array, frequencies, shorted) * array.pitch
        return cls(array.electrodes, angle, NO_WAVE, angle)

    @cached_property
    def passage(self) -> ComplexArray:
        return np.asarray(np.exp(-1j * self.cells * self.angle))

    @cached_property
    def section(self) -> Section:
        if not self.mix.any():
            return Section(NO_WAVE, NO_WAVE, self.passage)
        echoes = 1 / (1 - (self.mix * self.passage) ** 2)
        reflection = self.mix * (1 - self.passage**2) * echoes
        return Section(reflection, reflection, self.passage * (1 - self.mix**2) * echoes)

    def own(self, sources: Sources, left: ComplexArray, right: ComplexArray, profile: Profile) -> ComplexArray:
        """Return the sum over all pairs of the array's own sources, given the reflections beyond its edges."""
        left, right = self._inside(left), self._inside(right)
        if not left.any() and not right.any():
            return array_factor(sources.by_distance(profile), self.angle)
        direct, by_left, by_right, by_both = sources.pair_sums(self.angle, self.passage, profile)
        both = left * right * self.passage
        total = direct + left * by_left + right * by_right + both * by_both
        return np.asarray(total * (1 + self.mix) / ((1 - self.mix) * (1 - both * self.passage)))

    def emission(self, sources: Sources, rightward: bool, behind: ComplexArray) -> Emission:
        """Return the wave out of one edge, with nothing coming back there and the reflection `behind` the other."""
        behind = self._inside(behind)
        far = behind * self.passage if behind.any() else NO_WAVE
        near = (1 + self.mix) / (1 + self.mix * far * self.passage) if self.mix.any() else np.ones((), dtype=complex)
        return Emission(sources.reversed if rightward else sources, self.angle, near, near * far)

    def carrier(self, emission: Emission) -> ComplexArray:
        """Return the factor that takes a small change in the sources' sum, about their middle, out to the edge.

        Where the array is near its stopband the sum's terms are large and cancel, so no one of them can carry the
        change. It is scaled instead by what reflections do to the whole sum, except near the nulls of that.
        """
        factor = np.exp(-0.5j * self.cells * self.plain_angle)
        if self.mix.any():
            plain = array_factor(emission.sources.taps, self.plain_angle)
            floor = (_NEAR_A_NULL * np.abs(emission.sources.taps).sum()) ** 2 + 1e-300
            factor *= (emission.even * plain.conj() + floor) / (np.abs(plain) ** 2 + floor)
        return np.asarray(factor)

    def _inside(self, reflection: ComplexArray) -> ComplexArray:
        """Return a reflection beyond an edge as the Bloch waves see it."""
        return np.asarray((reflection - self.mix) / (1 - self.mix * reflection))


def _discriminant(reflection: ComplexArray, transmission: ComplexArray) -> ComplexArray:
    return np.asarray(((1 - reflection) ** 2 - transmission**2) * ((1 + reflection) ** 2 - transmission**2))
