from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.constants import epsilon_0
from scipy.special import ellipk, j0

import sawbench
from sawbench.errors import InputError
from sawbench.geometry import Grating, Shield, Space, Strips, Track, Transducer
from sawbench.layout import MaskOptions, draw_mask, extract_strays
from sawbench.layout.strays.moments import slab_capacitance, strip_capacitance
from sawbench.layout.strays.panels import Mesh, disjoint, grid
from tests.oracles.dies import UM, die, idt, random_die

FF = 1e-15
FAR = 1e4


def plates(rectangles, permittivity, wafer):
    panels = [Mesh(wafer, 1.5).panels(each, np.ones(4, bool)) for each in rectangles]
    potentials = np.repeat(np.eye(len(panels)), [len(each) for each in panels], axis=0)
    return slab_capacitance(np.concatenate(panels), potentials, permittivity, wafer)


def test_a_unit_square_in_vacuum_has_its_known_capacitance():
    assert plates([(0, 0, 1, 1)], 2, FAR)[0, 0] * 1e12 == pytest.approx(40.81, rel=0.01)


@pytest.mark.parametrize("dielectric", [1, 4.5, 45])
@pytest.mark.parametrize("width", [0.2, 2, 20])
def test_a_long_plate_over_ground_has_the_capacitance_of_microstrip(dielectric, width):
    # Hammerstad and Jensen, "Accurate Models for Microstrip Computer-Aided Design".
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / width) ** 0.7528))
    in_air = 2 * np.pi / np.log(shape / width + np.sqrt(1 + 4 / width**2))
    a = 1 + np.log((width**4 + (width / 52) ** 2) / (width**4 + 0.432)) / 49 + np.log(1 + (width / 18.1) ** 3) / 18.7
    b = 0.564 * ((dielectric - 0.9) / (dielectric + 3)) ** 0.053
    effective = (dielectric + 1) / 2 + (dielectric - 1) / 2 * (1 + 10 / width) ** (-a * b)
    short, long = (plates([(0, 0, length, width)], dielectric + 1, 1)[0, 0] for length in (40, 80))
    assert (long - short) / 40 / epsilon_0 == pytest.approx(in_air * effective, rel=0.01)


@pytest.mark.parametrize("gap", [0.1, 1, 5])
def test_coplanar_strips_have_the_capacitance_of_the_conformal_map(gap):
    m = (gap / (gap + 2)) ** 2
    exact = 50 / 2 * ellipk(1 - m) / ellipk(m)
    short, long = (plates([(0, 0, x, 1), (0, 1 + gap, x, 2 + gap)], 50, FAR) @ (0.5, -0.5) for x in (50, 100))
    assert (long - short)[0] / 50 / epsilon_0 == pytest.approx(exact, rel=0.03)


def test_far_plates_couple_as_the_fourier_integral_of_the_slab_says():
    k = np.linspace(1e-9, 20, 200_001)
    for distance in (1.0, 4.0, 6.0, 12.0):
        slab = 1 / distance + np.trapezoid((46 / (1 + 45 / np.tanh(k)) - 1) * j0(k * distance), k)
        panels = np.array([(0, 0, 0.01, 0.01), (distance, 0, distance + 0.01, 0.01)])
        potentials = np.linalg.inv(slab_capacitance(panels, np.eye(2), 46, 1))
        assert potentials[0, 1] * 2 * np.pi * epsilon_0 * 46 / slab == pytest.approx(1, rel=0.015)


def finger_by_finger(part, options, longest):
    """Return the Maxwell matrix over the nodes with every polygon meshed, less each track's as endless strips."""
    mask, mesh, names = draw_mask(part, options), Mesh(5e-4, 1), list(part.nodes)
    shares = (1 - np.cos(np.pi * np.arange(5) / 4)) / 2
    owned, strips = {}, []
    for metal in mask.metal:
        for corners in metal.polygons.reshape(-1, 8)[:, [0, 1, 4, 5]] * options.grid:
            names.append(None if metal.node else len(names))
            owned.setdefault(metal.node or names[-1], []).append(tuple(corners))
            strips += [(corners, metal.node or names[-1])] * metal.electrodes
    names = [name for name in names if name is not None]
    panels, owners = [], []
    for name, rectangles in owned.items():
        for x0, y0, x1, y1 in disjoint(rectangles, UM / 10):
            ys = mesh.cuts(y0, y1, min(x1 - x0, 15 * UM), (True, True))
            if x1 - x0 < 20 * UM:
                parts = (np.linspace(a, b, int((b - a) / longest) + 2) for a, b in pairwise(ys))
                ys = np.unique(np.concatenate(list(parts)))
            xs = x0 + shares * (x1 - x0) if x1 - x0 < 20 * UM else mesh.cuts(x0, x1, 15 * UM, (True, True))
            panels.append(grid(np.tile(xs, (len(ys) - 1, 1)), ys))
            owners += [names.index(name)] * len(panels[-1])

    def reduced(matrix):
        n = len(part.nodes)
        return matrix[:n, :n] - matrix[:n, n:] @ np.linalg.solve(matrix[n:, n:], matrix[n:, :n])

    unit, permittivity = np.eye(len(names)), part.substrate.permittivity
    total = reduced(slab_capacitance(np.concatenate(panels), unit[owners], permittivity, mesh.wafer))
    track = part.tracks[0]
    for row in track.rows:
        low, high = track.starts[row[0]], track.starts[row[-1]] + track.elements[row[-1]].length
        for y in (np.arange(100) + 0.5) / 100 * track.aperture:
            cut = [(r, name) for r, name in strips if r[1] < y < r[3] and low < r[0] < high]
            spans = np.array([span for r, _ in cut for span in pairwise(r[0] + shares * (r[2] - r[0]))])
            volts = np.repeat(unit[[names.index(name) for _, name in cut]], len(shares) - 1, axis=0)
            matrix = volts.T @ strip_capacitance(spans, permittivity) @ volts + 1e-25 * unit
            total -= reduced(matrix) * track.aperture / 100
    return total


IN, OUT, PITCH = ("in", "gnd"), ("out", "gnd"), 8 * UM
TAPERED = Transducer(nodes=OUT, pitch=PITCH, breaks=tuple(0.5 + 0.45 * np.hanning(14) * (-1) ** np.arange(14)))
FLOATING = Strips(
    nodes=OUT, signs="+0-", widths=(4 * UM,) * 3, centres=(4 * UM, 12 * UM, 20 * UM), row_length=24 * UM, repeat=4
)
SMALL = {
    "apart": (idt(IN, 12, PITCH), Space(150 * UM), idt(OUT, 12, PITCH, "++--")),
    "touching": (idt(IN, 11, PITCH), idt(OUT, 12, PITCH)),
    "apodized": (idt(IN, 4, PITCH), Space(100 * UM), TAPERED),
    "shield": (idt(IN, 9, PITCH), Space(50 * UM), Shield(100 * UM), Space(50 * UM), FLOATING),
    "open": (
        idt(IN, 8, PITCH),
        Space(20 * UM),
        Grating(pitch=PITCH, electrodes=8, connection="open"),
        idt(OUT, 8, PITCH),
    ),
}


@pytest.mark.parametrize("name", SMALL)
def test_sheets_give_what_meshing_every_finger_adds_to_the_fingers_own_capacitance(name):
    # The charge along an apodized finger changes at its neighbours' tips, so that it needs short panels.
    aperture, longest = (100 * UM, 6 * UM) if name == "apodized" else (400 * UM, 1.0)
    part, options = die([Track(aperture=aperture, elements=SMALL[name])], "in", "out"), MaskOptions(pad_size=50 * UM)
    strays, matrix = extract_strays(part, options), finger_by_finger(part, options, longest)[::2, ::2] / FF
    assert strays.between("out", "in") / FF == pytest.approx(-matrix[0, 1], rel=0.08, abs=1.5 * (name == "touching"))
    assert [strays.between(*pair) / FF for pair in (IN, OUT)] == pytest.approx(matrix.sum(axis=0), rel=0.05)


def test_cutting_a_transducer_into_touching_pieces_changes_no_stray():
    whole, cut = (
        extract_strays(die([Track(aperture=2e-4, elements=[idt(IN, count) for count in counts])], "in"))
        for counts in ([120], [40, 20, 60])
    )
    assert cut.between(*IN) / whole.between(*IN) == pytest.approx(1, rel=0.02)
    assert [bar.value for bar in cut.resistances] == pytest.approx([bar.value for bar in whole.resistances])
    assert {(bar.node, bar.transducers) for bar in cut.resistances} == {(node, (0, 1, 2)) for node in IN}


def test_a_bus_bar_fed_in_its_middle_has_a_twelfth_of_its_resistance():
    part = die([Track(aperture=2e-4, elements=[idt(IN, 4000, 10 * UM)])], "in")
    bar, _ = extract_strays(part, MaskOptions(bus_bar=20 * UM)).resistances
    assert bar.value == pytest.approx(part.metal.resistivity / part.thickness * 40e-3 / 20e-6 / 12, rel=0.02)


@pytest.mark.parametrize("seed", [0, 2, 5, 7])
def test_the_strays_of_any_die_are_passive_and_reach_each_terminal_once(seed):
    part = random_die(seed)
    strays, matrix = extract_strays(part, fineness=0.7), 0
    for pair, value in map(astuple, strays.capacitances):
        voltage = np.array([(node == pair[0]) - (node == pair[1]) for node in part.nodes if node != "gnd"])
        matrix = matrix + value * np.outer(voltage, voltage)
    assert np.linalg.eigvalsh(matrix).min() > 0
    found = [(bar.track, index, bar.node) for bar in strays.resistances for index in bar.transducers]
    wanted = [
        (number, index, node)
        for number, track in enumerate(part.tracks)
        for index, element in enumerate(track.transducers)
        for node in element.nodes
    ]
    assert sorted(found) == sorted(wanted)


def test_a_shield_and_a_thinner_wafer_each_lower_the_feedthrough():
    line = sawbench.load_device("ewc-delay-line")
    first, _, last = (track := line.tracks[0]).elements
    shielded = line.with_tracks([replace(track, elements=(first, Space(3e-4), Shield(9e-4), Space(3e-4), last))])
    bare = extract_strays(line).between("in", "out")
    assert 0 < extract_strays(shielded).between("in", "out") < 0.7 * bare
    assert 0 < extract_strays(line, wafer=2.5e-4).between("in", "out") < 0.5 * bare


def test_a_shield_between_balanced_ports_is_grounded_whether_or_not_a_part_is():
    pins = ("in+", "in-"), ("out+", "out-")
    row = idt(pins[0], 40, 10 * UM), Space(5e-5), Shield(3e-4), Space(5e-5), idt(pins[1], 40, 10 * UM)
    alone = die([Track(aperture=5e-4, elements=row)], *pins)
    leaking = replace(alone, parts=(sawbench.Lumped(("in+", "gnd"), "R", 1e12),))
    found, expected = (extract_strays(each, fineness=1).between("in+", "out+") for each in (alone, leaking))
    assert found / expected == pytest.approx(1, abs=0.1)


def test_a_die_of_too_many_panels_is_refused():
    with pytest.raises(InputError, match="the limit is 5,000"):
        extract_strays(sawbench.load_device("ladder"), fineness=8)
