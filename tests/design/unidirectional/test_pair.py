"""The quick model: its slopes, and its agreement with the model that gives the verdict."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from sawbench import Passband, Spec, Stopband, load_substrate, save_mask
from sawbench.circuit.embedding import scattering
from sawbench.design.spec import Layout
from sawbench.design.standard_values import STANDARD_VALUES
from sawbench.design.unidirectional.layout import die_of
from sawbench.design.unidirectional.matching import Matching
from sawbench.design.unidirectional.pair import NOMINAL, Pair, Variant
from sawbench.design.unidirectional.plan import plan_for
from sawbench.design.unidirectional.refinement import Drawing
from sawbench.design.unidirectional.weights import Cell, WeightedRow
from sawbench.models.model import Model
from tests.oracles.gds import nets, read_cell, two_rows_of_strips

MODEL = Model.select(without=["electrode-resistance"])
KNOTS = 5
STRUCTURES = {"spudt": ("LiTaO3-X112Y", 2e6), "slanted": ("LiNbO3-YZ", 8e6)}


def weighted(structure, transition=12e6):
    name, half = STRUCTURES[structure]
    spec = Spec(
        substrate=load_substrate(name),
        passbands=(Passband(100e6 - half, 100e6 + half),),
        stopbands=(Stopband(100e6 + half + transition, 130e6, rejection=25),),
        layout=Layout(strays=False),
    )
    plan = plan_for(spec, structure, MODEL)
    cells = (Cell.on(plan.surface, plan.frequency, mirrored) for mirrored in (False, True))
    rows = tuple(WeightedRow(cell, plan.aperture, count, KNOTS) for cell, count in zip(cells, plan.cells, strict=True))
    matching = Matching.of(spec.input, 2e-3 + 8e-3j, plan.frequency)
    pair = Pair(plan, rows, (matching, matching), np.linspace(88e6, 112e6, 25), np.zeros(2))
    random = np.random.default_rng(1)
    x = np.concatenate([random.uniform(-1, 3, 4 * KNOTS), random.uniform(0, 1, 5), *[matching.start + 1] * 2])
    x[4 * KNOTS + 2 : 4 * KNOTS + 5] *= plan.slanted
    return pair, x


def drawn(structure, transition=12e6):
    pair, x = weighted(structure, transition)
    drawing = Drawing.of(pair, x, MODEL)
    x, edges = drawing.x.copy(), sum(row.size for row in drawing.pair.rows)
    x[:edges] += np.random.default_rng(2).uniform(-0.6, 0.6, edges)
    return replace(drawing.pair, frequencies=pair.frequencies, aperture=pair.plan.aperture), x


@pytest.mark.parametrize(("structure", "variant"), [("spudt", Variant(1.03, 0.7)), ("slanted", NOMINAL)])
@pytest.mark.parametrize(("stage", "error"), [(weighted, 0.002), (drawn, 0.035)])
def test_the_gradient_equals_finite_differences(stage, error, structure, variant):
    """An edge's slope is of first order in dv/v, which is 2.4 % on lithium niobate."""
    pair, x = stage(structure)
    pair = replace(pair, resistances=np.array([3.0, 5.0]))
    found = pair.slopes(x, np.arange(len(x)), variant, slice(None), True)
    slopes, edges = np.array([found.s21, *found.reflections]), sum(row.size for row in pair.rows)

    def response(at):
        s = pair.scattering(at, pair.terminal_admittance(at, variant.coupling), variant.matching)
        return s[:, [1, 0, 1], [0, 0, 1]].T

    for number in (*np.linspace(0, edges - 1, 12).astype(int), *range(edges, len(x))):
        step = 0.1 if number < edges and stage is drawn else 0.01
        expected = (response(x + (moved := step * np.eye(len(x))[number])) - response(x - moved)) / (2 * step)
        scale = np.abs(slopes[:, :edges] if number < edges else slopes[:, edges:]).max(axis=(1, 2))
        assert np.all(np.abs(slopes[:, number] - expected).max(axis=1) < error * scale), number


@pytest.mark.parametrize(("structure", "error"), [("spudt", 0.01), ("slanted", 0.035)])
def test_drawn_rows_have_the_response_of_their_die(structure, error):
    """The quick model has too few slanted channels for the steepest waves."""
    pair, x = drawn(structure)
    expected = MODEL.scattering(die_of(pair, x), pair.frequencies)
    found = pair.scattering(x, pair.terminal_admittance(x))
    assert np.abs(found - expected).max() < 0.01
    passing = np.abs(expected[:, 1, 0]) > 0.7 * np.abs(expected[:, 1, 0]).max()
    assert np.abs(np.abs(found / expected)[passing, 1, 0] - 1).max() < error


def test_a_corrected_slanted_track_follows_its_die_as_the_space_tilts():
    """The tilt turns the fine channels by a radian and a half."""
    pair, x = drawn("slanted", transition=2e6)
    corrected, tilted = pair.corrected(x, MODEL.admittance(die_of(pair, x), pair.frequencies)), x.copy()
    tilted[sum(row.size for row in pair.rows) + 2] += 1.2
    expected = MODEL.admittance(die_of(pair, tilted), pair.frequencies)[:, 1, 0]
    assert np.abs(corrected.terminal_admittance(tilted)[:, 1, 0] - expected).max() < 0.01 * np.abs(expected).max()


def test_a_slanted_mask_read_back_strip_by_strip_gives_the_response_of_its_die(tmp_path):
    pair, x = drawn("slanted")
    die = die_of(pair, x)
    save_mask(die, tmp_path / "mask.gds")
    track = two_rows_of_strips(nets(read_cell(tmp_path / "mask.gds")), die.tracks[0].aperture, shielded=False)
    found, expected = (MODEL.scattering(each, pair.frequencies) for each in (replace(die, tracks=(track,)), die))
    assert np.abs(found - expected).max() < 0.01 * np.abs(expected[:, 1, 0]).max()


def test_retuning_finds_the_best_of_the_standard_parts_nearby():
    pair, x = weighted("spudt")
    spec = replace(pair.plan.spec, passbands=(Passband(99.9e6, 100.1e6, max_loss=1),), stopbands=())
    start = Drawing.of(replace(pair, plan=replace(pair.plan, spec=spec)), x, MODEL).rounded(slice(None))
    band = np.linspace(99.9e6, 100.1e6, 21)
    admittance = MODEL.admittance(start.die, band)

    def loss(ports):
        return -20 * math.log10(np.abs(scattering(admittance, ports, band)[:, 1, 0]).max())

    def nearby(port):
        *inner, coil, capacitor = port.matching
        for steps in product((-1, 0, 1), repeat=2):
            parts = []
            for part, step in zip((coil, capacitor), steps, strict=True):
                values = STANDARD_VALUES[part.kind]
                parts.append(replace(part, value=values[np.abs(values - part.value).argmin() + step]))
            yield replace(port, matching=(*inner, *parts))

    least = min(map(loss, product(*map(nearby, start.die.ports))))
    assert least < loss(start.die.ports) - 0.1
    assert loss(start.retuned().die.ports) == pytest.approx(least, abs=0.01)


def test_a_lossless_matched_pair_beats_the_bound_on_bidirectional_transducers():
    """Each of those gives half its power to the absorber, whatever the match."""
    model = MODEL.without("propagation-loss", "diffraction")
    pair, x = weighted("spudt")
    plan = replace(pair.plan, cells=(150, 150), surface=model.surface(pair.plan.surface.die))
    losses = []
    for reflectors in (0.0, 1.0):
        rows = tuple(replace(row, cells=150) for row in pair.rows)
        weights = [np.repeat([1.0, reflectors * row.cell.direction], KNOTS) / 0.3 for row in rows]
        start = np.concatenate([*weights, np.zeros(5), x[-6:]])
        die = Drawing.of(replace(pair, plan=plan, rows=rows), start, model).die
        y = model.admittance(die, np.array([plan.frequency]))[0]
        # The direct wave between two conjugate matches, with one transducer's echo in the other left out.
        alone = [
            model.admittance(replace(die, tracks=(only,), ports=(port,)), np.array([plan.frequency]))[0, 0, 0]
            for port, row in zip(die.ports, die.transducers, strict=True)
            for only in [replace(die.tracks[0], elements=(row,))]
        ]
        loaded = np.linalg.inv(y + np.diag(np.conj(alone)))
        losses.append(-10 * math.log10(4 * alone[0].real * alone[1].real * abs(loaded[1, 0]) ** 2))
    # Triple transit moves the 6.02 dB of a bidirectional pair by up to 2.5 dB.
    assert losses[0] == pytest.approx(6.02, abs=2.6)
    assert 0 < losses[1] < 1
