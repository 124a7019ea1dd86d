"""Diffraction of rows that reflect, and between the channels of a slanted track."""

from dataclasses import replace

import numpy as np
import pytest

from sawbench import Die, Port, Space, Strips, Substrate, Track, Transducer
from sawbench.models.diffraction.plane_waves import tabulated
from sawbench.models.effects import Effect
from sawbench.models.model import Model
from tests.oracles.beams import leaning_transfer, screens_admittance

WEAK = Substrate(velocity=3200, k2=1e-6, permittivity=5, mechanical_reflection=-0.5, anisotropy=0.38)
WAVELENGTH, F0 = 32e-6, 100e6
IN, OUT = ("in", "gnd"), ("out", "gnd")
STRAIGHT = Model("p-matrix", frozenset({Effect.ELECTRODE_REFLECTION}))
SPREADING = replace(STRAIGHT, effects=STRAIGHT.effects | {Effect.DIFFRACTION, Effect.BEAM_STEERING})


def pair(first, space, second, wavelengths, substrate=WEAK, slant=None):
    track = Track(aperture=wavelengths * WAVELENGTH, elements=(first, space, second), slant=slant)
    return Die(substrate=substrate, tracks=[track], ports=[Port(), Port()], thickness=0.04 * WAVELENGTH)


def row(nodes, signs, widths, centres, repeat):
    shape = {"widths": np.array(widths) * WAVELENGTH / 16, "centres": np.array(centres) * WAVELENGTH / 16}
    return Strips(nodes=nodes, signs=signs, row_length=WAVELENGTH, repeat=repeat, **shape)


@pytest.mark.parametrize("degrees", [0, 2])
def test_strips_that_do_not_reflect_diffract_as_regular_transducers_do(degrees):
    substrate, frequencies = replace(WEAK, power_flow_angle=np.radians(degrees)), F0 * np.linspace(0.9, 1.1, 81)
    model, changes = SPREADING.without(Effect.ELECTRODE_REFLECTION), []
    for array in (
        lambda nodes: Transducer.from_pattern("++--", 120, nodes=nodes, pitch=WAVELENGTH / 4),
        lambda nodes: row(nodes, "++--", [2] * 4, [2, 6, 10, 14], 30),
    ):
        die = pair(array(IN), Space(40 * WAVELENGTH), array(OUT), 20, substrate)
        spread, straight = (m.admittance(die, frequencies)[:, 1, 0] for m in (model, model.without(Effect.DIFFRACTION)))
        changes.append((spread - straight) / np.abs(straight).max())
    assert np.abs(changes[0]).max() > 0.1
    np.testing.assert_allclose(changes[1], changes[0], atol=0.004)


@pytest.mark.parametrize("degrees", [0, 1.1])
def test_endless_reflectors_stand_for_those_that_end_with_the_aperture(degrees):
    substrate = replace(WEAK, power_flow_angle=np.radians(degrees))
    first, second = row(IN, "-+-", [4, 2, 2], [3, 9, 13], 40), row(OUT, "-+-", [2, 2, 4], [3, 7, 13], 40)
    die, frequencies = pair(first, Space(10 * WAVELENGTH), second, 40, substrate), F0 * np.array([0.99, 1.0, 1.006])
    # The two narrow strips of a cell cancel each other's echo, and its source lies 0.0106 wavelengths off the live one.
    cells = np.arange(40)[:, None]
    near, far = np.array([[3 / 16, 9 / 16 - 0.0106], [7 / 16 + 0.0106, 13 / 16]])
    places = np.concatenate([cells + near, 50 + cells + far]).ravel()
    reflections = np.concatenate([np.tile([-0.02, 0], 40), np.tile([0, -0.02], 40)])
    sources = (reflections == 0)[:, None] * np.repeat(np.eye(2), 80, axis=0)
    expected = np.array(
        [
            [
                screens_admittance(places * WAVELENGTH, reflections, sources, k, 40 * WAVELENGTH, substrate, diffract)
                for k in 2 * np.pi * frequencies / WEAK.velocity
            ]
            for diffract in (True, False)
        ]
    )
    found = np.array([model.admittance(die, frequencies) for model in (SPREADING, STRAIGHT)])
    found = found / (found[1, :, 1, 0] / expected[1, :, 1, 0])[:, None, None]
    for entry in ((..., 0, 0), (..., 1, 0)):
        ours, theirs = ((each[0] - each[1])[entry] / np.abs(expected[1][entry]).max() for each in (found, expected))
        assert np.abs(theirs).max() > 0.06
        assert np.abs(ours - theirs).max() < 0.018


@pytest.mark.parametrize(("anisotropy", "degrees"), [(0.38, 0), (-0.3, 2)])
def test_slanted_channels_exchange_what_leaning_line_sources_do(anisotropy, degrees):
    substrate = replace(WEAK, anisotropy=anisotropy, power_flow_angle=np.radians(degrees))
    first, second = (Transducer.from_pattern("+-", 41, nodes=each, pitch=WAVELENGTH / 2) for each in (IN, OUT))
    die = pair(first, Space(20.5 * WAVELENGTH, slant=(1.15, 0.85)), second, 60, substrate, slant=(0.85, 1.15))
    frequencies, model = F0 * np.linspace(0.8, 1.25, 19), SPREADING.without(Effect.ELECTRODE_REFLECTION)
    gaps = (np.arange(40) - 19.5) * WAVELENGTH / 2
    rows = [((-1.0) ** np.arange(40), middle * WAVELENGTH + gaps, 0.3 * gaps) for middle in (0, 41)]
    spread, straight = np.array(
        [
            [leaning_transfer(*rows, k, 60 * WAVELENGTH, substrate, diffract) for diffract in (True, False)]
            for k in 2 * np.pi * frequencies / WEAK.velocity
        ]
    ).T
    found = [m.admittance(die, frequencies)[:, 1, 0] for m in (model, model.without(Effect.DIFFRACTION))]
    strong = np.abs(straight) > 0.3 * np.abs(straight).max()
    assert np.abs(spread / straight - 1)[strong].max() > 0.2
    error = np.abs(found[0] / found[1] - spread / straight)[strong]
    assert error.max() < 0.04
    assert error[1:-1].max() < 0.012


@pytest.mark.parametrize("degrees", [0, 2])
def test_echoes_between_slanted_rows_diffract_as_if_each_strip_were_a_screen(degrees):
    substrate, count, gap = replace(WEAK, power_flow_angle=np.radians(degrees)), 16, 8
    first, second = row(IN, "-+-", [4, 2, 2], [3, 9, 13], count), row(OUT, "-+-", [2, 2, 4], [3, 7, 13], count)
    space = Space(gap * WAVELENGTH, slant=(1 + 0.1 * count / gap, 1 - 0.1 * count / gap))
    die = replace(pair(first, space, second, 30, substrate, slant=(0.9, 1.1)), thickness=0.08 * WAVELENGTH)
    frequencies, cells = F0 * np.array([0.97, 0.99, 1.0, 1.02]), np.arange(count)[:, None] - count / 2
    own = (cells + np.array([[[3 / 16, 9 / 16 - 0.0106]], [[7 / 16 + 0.0106, 13 / 16]]])).reshape(2, -1) * WAVELENGTH
    places, leans = (own + np.array([[0], [(count + gap) * WAVELENGTH]])).ravel(), 0.2 * own.ravel()
    reflections = np.concatenate([np.tile([-0.04, 0], count), np.tile([0, -0.04], count)])
    sources = (reflections == 0)[:, None] * np.repeat(np.eye(2), 2 * count, axis=0)
    expected = np.array(
        [
            [
                screens_admittance(
                    places,
                    reflections * f / F0,
                    sources,
                    2 * np.pi * f / WEAK.velocity,
                    30 * WAVELENGTH,
                    substrate,
                    diffract,
                    leans,
                    period=2,
                )
                for f in frequencies
            ]
            for diffract in (True, False)
        ]
    )
    found = np.array([model.admittance(die, frequencies) for model in (SPREADING, STRAIGHT)])
    found = found / (found[1, :, 1, 0] / expected[1, :, 1, 0])[:, None, None]
    for entry in ((..., 0, 0), (..., 1, 0), (..., 1, 1)):
        ours, theirs = ((each[0] - each[1])[entry] / np.abs(expected[1][entry]).max() for each in (found, expected))
        assert np.abs(theirs).max() > 0.1
        assert np.abs(ours - theirs).max() < 0.025


def test_a_table_follows_a_response_that_rings_far_longer_than_its_transit():
    def cavity(frequencies):
        return 1 / (1 - 0.8 * np.exp(-2j * np.pi * frequencies * 1e-6))

    frequencies = np.linspace(99e6, 102e6, 1001)
    np.testing.assert_allclose(tabulated(cavity, 99e6, 102e6, 1e-6)(frequencies), cavity(frequencies), atol=5e-4)


def test_a_table_is_sampled_finely_only_around_a_lone_resonance():
    asked = []

    def resonance(frequencies):
        asked.extend(frequencies)
        return 1 / (1 + 1j * (frequencies - 100e6) / 40e3)

    table, count = tabulated(resonance, 60e6, 140e6, 1e-6), len(asked)
    frequencies = np.concatenate([np.linspace(60e6, 140e6, 1001), np.linspace(99e6, 101e6, 1001)])
    np.testing.assert_allclose(table(frequencies), resonance(frequencies), atol=3e-4)
    assert count < 80e6 / np.diff(np.unique(asked[:count])).min() / 4
