"""The admittance between the branches of a track: one engine for all three models.

Y is the sum over pairs of sources of their shared length, their strengths and the field that one makes at the
other while every electrode is grounded. Without reflections that field is exp(-jk distance): the quasi-static model.
A gap of element factor e has the strength e sqrt(w eps_inf dv/v), per volt and root of its length.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.geometry import Coupler, Grating, Shield, Space, Track
from sawbench.models.branches import Branches
from sawbench.models.constants.surface import NO_WAVE, Surface
from sawbench.models.diffraction.direct_wave import (
    HARMONIC_NODES,
    aperture_factor,
    diffracts,
    diffracts_with_echoes,
    direct_correction,
    fan_across,
    share_by_sources,
)
from sawbench.models.diffraction.plane_waves import superposed, swept
from sawbench.models.diffraction.screens import Crossing, between_channels
from sawbench.models.transduction.sources import Profile
from sawbench.models.waves.bloch import BlochArray, Section
from sawbench.models.waves.radiators import Radiator, RegularRadiator, Row, Wave, radiators_of
from sawbench.models.waves.slant import Channels


class Path(NamedTuple):
    """From one radiator to another."""

    factor: ComplexArray
    """With every echo."""
    behind: ComplexArray = NO_WAVE
    ahead: ComplexArray = NO_WAVE
    """The reflections either way from the first one's edge, where the track has no third radiator."""


Diffracted = Callable[[Radiator, Radiator, Wave, Wave, ComplexArray, Path], ComplexArray]
"""Given two radiators, their waves, the product of those and the path between them, it returns the product to use."""

_CHUNK_ENTRIES = 1 << 20


def track_admittance(surface: Surface, track: Track, frequencies: RealArray) -> ComplexArray:
    """Return the admittance matrix between the track's `Branches`, shaped (frequency, row, column).

    A slanted track is the sum of parallel channels, and of what diffraction carries from one to another.
    """
    branches = Branches.of(track)
    diffracting = diffracts(surface, track) and len(track.rows) > 1
    if track.slanted:
        transit = track.length * float(surface.wavenumber(np.ones(()))) / (2 * np.pi)
        return swept(
            lambda span: partial(_slanted, surface, Channels.of(surface, branches, span, diffracting)),
            frequencies,
            transit,
        )
    branches = branches.channel(0.5)
    if not (diffracting and diffracts_with_echoes(track)):
        diffracted = partial(_diffracted, surface, branches.track, frequencies) if diffracting else None
        return _with_capacitance(*_straight(surface, branches, frequencies, diffracted), frequencies)
    slowness = float(surface.wavenumber(np.ones(())))
    waves = superposed(
        fan_across(surface, track),
        lambda nodes: _straight(surface, branches, nodes)[0],
        frequencies,
        slowness,
        track.length * slowness / (2 * np.pi),
    )
    return _with_capacitance(waves, _straight(surface, branches, frequencies[:1])[1], frequencies)


def _with_capacitance(admittance: ComplexArray, capacitance: RealArray, frequencies: RealArray) -> ComplexArray:
    for i, j in zip(*np.nonzero(capacitance), strict=True):
        admittance[:, i, j].imag += frequencies * (2 * np.pi * capacitance[i, j])
    return admittance


def _slanted(surface: Surface, channels: Channels, frequencies: RealArray) -> ComplexArray:
    chunks = -(-len(frequencies) * len(channels.shares) * len(channels.branches) ** 2 // (4 * _CHUNK_ENTRIES))
    parts = np.array_split(frequencies, min(chunks, len(frequencies)))
    return np.concatenate([_across_channels(surface, channels, part) for part in parts])


def _across_channels(surface: Surface, channels: Channels, frequencies: RealArray) -> ComplexArray:
    wavenumbers, count = surface.wavenumber(frequencies), len(channels.branches)
    total = np.zeros((len(frequencies), count, count), dtype=complex)
    crossings: list[list[tuple[RealArray, RealArray, Crossing]]] = []

    def noted(
        first: Radiator, second: Radiator, sent: Wave, received: Wave, transfer: ComplexArray, path: Path
    ) -> ComplexArray:
        upright = np.exp(1j * wavenumbers * (first.extent.stop + channels.shifts[len(crossings) - 1]))
        distance = second.extent.place(wavenumbers) - first.extent.place(wavenumbers)
        factor, behind, ahead = path
        factor = factor * (1 - behind * ahead) / upright
        crossing = Crossing(
            sent.even * upright, received.even * factor, behind * upright**2, ahead / upright**2, distance
        )
        crossings[-1].append((first.drives, second.drives, crossing))
        return transfer

    for share, weight, straight in zip(channels.shares, channels.weights, channels.straight, strict=True):
        crossings.append([])
        known = channels.rows(share, frequencies)
        diffracted = noted if channels.fan else None
        found = _straight(surface, straight, frequencies, diffracted, known)
        total += weight * _with_capacitance(*found, frequencies)
    for pair in zip(*crossings, strict=True):
        assert channels.fan is not None
        whole = Crossing(*(np.stack(each, axis=-2) for each in zip(*(each[2] for each in pair), strict=True)))
        first, across, second = between_channels(channels.fan, whole, channels.shares, channels.weights, wavenumbers)
        (one, other, _), view = pair[0], total.transpose(1, 2, 0)
        _add(view, one, one, first)
        _add(view, one, other, across, both_ways=True)
        _add(view, other, other, second)
    return total


def _straight(
    surface: Surface,
    branches: Branches,
    frequencies: RealArray,
    diffracted: Diffracted | None = None,
    known: Mapping[int, Row] | None = None,
) -> tuple[ComplexArray, RealArray]:
    """Return the admittance that the waves give, and the static capacitance."""
    track = branches.track
    row, capacitance = radiators_of(branches, surface, frequencies, known)
    floating = any(isinstance(e, Coupler) or (isinstance(e, Grating) and e.connection == "open") for e in row)
    split = floating and any(transducer.apodized for transducer in track.transducers)
    admittance = np.zeros((len(branches), len(branches), len(frequencies)), dtype=complex)
    radiators = {place: each for place, each in enumerate(row) if isinstance(each, Radiator)}
    for profile in (Profile.EVEN, Profile.UNEVEN) if split else (Profile.WHOLE,):
        passive = cache(partial(_section, surface=surface, frequencies=frequencies, profile=profile))
        sections = [each.section if isinstance(each, Radiator) else passive(each) for each in row]
        _add_waves(admittance, radiators, sections, profile, diffracted if Profile.EVEN in profile else None)
    return admittance.transpose(2, 0, 1), capacitance


def _section(
    element: Space | Shield | Grating | Coupler, surface: Surface, frequencies: RealArray, profile: Profile
) -> Section:
    if isinstance(element, Space):
        return Section(NO_WAVE, NO_WAVE, np.exp(-1j * element.length * surface.free(frequencies)))
    if isinstance(element, Shield):
        _, reflection, transmission = surface.shield(element, frequencies)
        return Section(reflection, reflection, transmission)
    array = element

    def strips(shorted: bool) -> Section:
        return BlochArray.on(surface, array, frequencies, shorted).section

    if isinstance(array, Grating):
        return strips(array.connection == "shorted" or profile is Profile.UNEVEN)
    # Waves that are opposite in the two tracks find a coupler's strips shorted, and equal ones find them open.
    # What stays in the first track, or goes back along the second, ends in an absorber.
    opposite = strips(True)
    if profile is Profile.UNEVEN:
        return opposite._replace(transmission=NO_WAVE)
    equal = strips(False)
    reflection = (equal.left + opposite.left) / 2
    return Section(reflection, reflection, (equal.transmission - opposite.transmission) / 2)


def _add_waves(
    admittance: ComplexArray,
    radiators: dict[int, Radiator],
    sections: list[Section],
    profile: Profile,
    diffracted: Diffracted | None,
) -> None:
    # Entry n of each list is the reflection seen from the left edge of section n.
    first_place, last_place = min(radiators), max(radiators)
    leftward = _looking_back(
        [(s.right, s.left, s.transmission) for s in sections[: last_place + (first_place < last_place)]]
    )
    rightward = _looking_back([(s.left, s.right, s.transmission) for s in sections[:first_place:-1]])
    rightward = [NO_WAVE] * (first_place + 1) + rightward[::-1]
    for n, each in radiators.items():
        _add(admittance, each.drives, each.drives, each.own(leftward[n], rightward[n + 1], profile))
    received = {n: each.wave(False, rightward[n + 1]) for n, each in radiators.items() if n > first_place}
    onward = {
        n: sections[n].transmission / (1 - sections[n].right * rightward[n + 1])
        for n in range(first_place + 1, last_place)
    }
    for place, first in list(radiators.items())[:-1]:
        sent, path = first.wave(True, leftward[place]), 1 / (1 - leftward[place + 1] * rightward[place + 1])
        for n in range(place + 1, last_place + 1):
            if (second := radiators.get(n)) is not None:
                transfer = sent.meets(received[n], profile)
                if diffracted and first.row != second.row:
                    facing = (leftward[place + 1], rightward[place + 1]) if len(radiators) == 2 else ()
                    transfer = diffracted(first, second, sent, received[n], transfer, Path(path, *facing))
                _add(admittance, first.drives, second.drives, transfer * path, both_ways=True)
            if n < last_place:
                path = path * onward[n]


def _diffracted(
    surface: Surface,
    track: Track,
    frequencies: RealArray,
    first: Radiator,
    second: Radiator,
    sent: Wave,
    received: Wave,
    transfer: ComplexArray,
    _: Path,
) -> ComplexArray:
    """Only the direct wave is diffracted; echoes keep their geometrical shadow."""
    whole = partial(aperture_factor, surface, track.aperture, first.extent, second.extent)
    if not (isinstance(first, RegularRadiator) and isinstance(second, RegularRadiator)):
        return transfer * whole(frequencies)
    assert sent.emission is not None and received.emission is not None
    sources = sent.emission.sources, received.emission.sources
    share = share_by_sources(surface, first.extent, second.extent, frequencies)
    correction = np.zeros(len(frequencies), dtype=complex)
    if (near := share > 0).any():
        places = first.place, second.place
        correction[near] = share[near] * direct_correction(surface, track, places, sources, frequencies[near])
    if (far := share < 1).any():
        factor = np.ones(len(frequencies), dtype=complex)
        factor[far] = share[far] + (1 - share[far]) * whole(frequencies[far], nodes=HARMONIC_NODES)
        transfer = transfer * factor
    carriers = first.array.carrier(sent.emission) * second.array.carrier(received.emission)
    return np.asarray(transfer + correction * carriers * (first.strength * second.strength))


def _add(
    admittance: ComplexArray, rows: RealArray, columns: RealArray, values: ComplexArray, both_ways: bool = False
) -> None:
    """Add the admittance between two sets of inputs, each input a sum of the branches' voltages."""
    for (m, i), (n, j) in product(np.argwhere(rows), np.argwhere(columns)):
        factor = rows[m, i] * columns[n, j]
        value = values[m, n] if factor == 1 else values[m, n] * factor
        admittance[i, j] += value
        if both_ways:
            admittance[j, i] += value


def _looking_back(row: list[tuple[ComplexArray, ComplexArray, ComplexArray]]) -> list[ComplexArray]:
    """Return the reflection of nothing, of the first section, of the first two, and so on.

    Each entry of `row` is (reflection on the viewer's side, reflection on the far side, transmission).
    """
    seen = [NO_WAVE]
    for front, back, through in row:
        seen.append(front + through**2 * seen[-1] / (1 - back * seen[-1]) if seen[-1].any() else front)
    return seen
