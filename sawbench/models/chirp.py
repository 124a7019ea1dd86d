"""A chirped transducer. No two of its cells are alike, so its P-matrix is built one electrode at a time."""

from dataclasses import dataclass

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Transducer
from sawbench.models.bloch import Emission, Section
from sawbench.models.sources import Profile, Sources, amplitude
from sawbench.models.surface import NO_WAVE, Surface

_BLOCK_ENTRIES = 1 << 15
_LONE_SOURCE = Sources(np.ones(1), None)


@dataclass(frozen=True, eq=False)
class ChirpArray:
    """The waves and the admittance are per volt, and already hold the sources' own strength."""

    section: Section
    leftward: ComplexArray
    rightward: ComplexArray
    admittance: ComplexArray

    @classmethod
    def of(cls, transducer: Transducer, sources: Sources, surface: Surface, frequencies: RealArray) -> "ChirpArray":
        pitches = np.diff(transducer.cell_edges)
        around = np.pad(pitches, 1, mode="edge")
        spacings = (around[1:] + around[:-1]) / 2
        first = sources.taps[0] * amplitude(transducer, surface, frequencies, spacings[0])
        left = right = np.zeros(len(frequencies), dtype=complex)
        through, leftward, rightward, admittance = left + 1, left + first, left + first, left + first**2
        rows = max(1, _BLOCK_ENTRIES // len(frequencies))
        for start in range(0, len(pitches), rows):
            block, after = slice(start, start + rows), slice(start + 1, start + rows + 1)
            _, reflections, transmissions = surface.cell(transducer, frequencies, True, pitches[block, None])
            strengths = sources.taps[after, None] * amplitude(transducer, surface, frequencies, spacings[after, None])
            for reflection, transmission, source in zip(
                np.broadcast_to(reflections, transmissions.shape), transmissions, strengths, strict=True
            ):
                echoes = 1 / (1 - right * reflection)
                returned, onward = reflection * echoes, transmission * echoes
                admittance = admittance + rightward**2 * returned
                leftward = leftward + through * returned * rightward
                left = left + through**2 * returned
                right = reflection + transmission * onward * right
                through, rightward = through * onward, rightward * onward
                admittance += source * (2 * rightward + source * (1 + right))
                leftward += source * through
                rightward += source * (1 + right)
        return cls(Section(left, right, through), leftward, rightward, admittance)

    def own(self, sources: Sources, left: ComplexArray, right: ComplexArray, profile: Profile) -> ComplexArray:
        if Profile.EVEN not in profile:
            return NO_WAVE
        own_left, own_right, through = self.section
        first, second = 1 - own_left * left, 1 - own_right * right
        returning = left * second * self.leftward**2 + right * first * self.rightward**2
        returning += 2 * left * right * through * self.leftward * self.rightward
        return np.asarray(self.admittance + returning / (first * second - left * right * through**2))

    def emission(self, sources: Sources, rightward: bool, behind: ComplexArray) -> Emission:
        ahead, back = (self.rightward, self.leftward) if rightward else (self.leftward, self.rightward)
        rear = self.section.left if rightward else self.section.right
        wave = ahead + back * self.section.transmission * behind / (1 - rear * behind)
        return Emission(_LONE_SOURCE, np.zeros_like(wave), wave, NO_WAVE)
