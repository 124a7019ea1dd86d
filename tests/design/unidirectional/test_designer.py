"""One whole design, read back from its files, and what is refused before any search."""

import time
from dataclasses import replace

import numpy as np
import pytest
import skrf

import sawbench
from sawbench import InputError, load_spec, load_substrate
from sawbench.cli import run, terminal
from sawbench.design.search.starts import Search
from sawbench.design.standard_values import STANDARD_VALUES
from sawbench.design.unidirectional.designer import design_unidirectional
from sawbench.design.unidirectional.plan import plan_for, prospect
from sawbench.models.constants.strip_metal import COMPUTED_WIDTHS
from sawbench.models.model import Model
from tests.oracles.gds import electrodes, nets, read_cell, two_rows_of_strips
from tests.oracles.mask import assert_met

UM = 1e-6


@pytest.fixture(scope="module")
def die(designed):
    return sawbench.load_device(designed / "device.toml")


@pytest.fixture(scope="module")
def strips(designed, die):
    """The centre and width in um of each strip on the mask, and the pins that it joins."""
    middle = die.tracks[0].aperture / UM / 2
    return [
        (x, width, pieces[0][2]) for x, width, pieces in electrodes(nets(read_cell(designed / "mask.gds")), middle, 1)
    ]


def test_the_written_response_meets_the_limits_with_standard_parts(designed, specification, die):
    assert_met(skrf.Network(designed / "filter.s2p"), load_spec(specification))
    parts = [part for port in die.ports for part in port.matching]
    assert parts and all(np.isclose(STANDARD_VALUES[part.kind], part.value, atol=0).any() for part in parts)
    assert die.strays.capacitances


def test_the_mask_read_back_strip_by_strip_gives_the_written_response(designed, die):
    track = two_rows_of_strips(nets(read_cell(designed / "mask.gds")), die.tracks[0].aperture, shielded=True)
    again = replace(die, tracks=(track,))
    written = skrf.Network(designed / "filter.s2p")
    assert np.abs(sawbench.simulate(again, written.frequency).s - written.s).max() < 1e-3


def test_lines_and_gaps_keep_the_minimum_and_the_widths_whose_constants_were_computed(die, strips):
    centres, widths = np.array([each[:2] for each in strips]).T
    gaps = np.diff(centres) - (widths[1:] + widths[:-1]) / 2
    assert min(widths.min(), gaps.min()) >= 3
    lines = np.delete(widths, widths.argmax()) * UM / (die.substrate.velocity / 100e6)
    assert COMPUTED_WIDTHS[0] <= lines.min() and lines.max() <= COMPUTED_WIDTHS[-1]


def test_the_report_shows_the_weights_the_directivity_the_echoes_and_the_cells(designed):
    page = (designed / "report.html").read_text(encoding="utf-8")
    titles = ("Sources along", "Reflectors along", "Directivity", "Triple transit", "Input cells", "Output cells")
    assert [title for title in titles if title not in page] == []


def test_an_interrupted_search_leaves_earlier_results_whole(designed, specification, monkeypatch):
    def interrupt(line):
        if line.startswith("Weighting"):
            raise KeyboardInterrupt

    before = {path.name: path.read_bytes() for path in designed.iterdir()}
    monkeypatch.setattr(terminal, "note", interrupt)
    assert run(["design", str(specification), "-o", str(designed), "--workers", "1"]) == 130
    assert {path.name: path.read_bytes() for path in designed.iterdir()} == before


@pytest.mark.parametrize("feedthrough", [0.0, 5e-12])
def test_past_its_deadline_the_search_takes_no_step_and_blames_only_a_real_feedthrough(specification, feedthrough):
    spec, lines = load_spec(specification), []
    deep = tuple(replace(band, rejection=45) for band in spec.stopbands)
    spec = replace(spec, stopbands=deep, parasitics=sawbench.Parasitics(feedthrough=feedthrough))
    draft = design_unidirectional(spec, Model.select(), Search(progress=lines.append, deadline=time.time()))
    assert not [line for line in lines if "round" in line]
    assert len(draft.verified.device.transducers) == 2 and not draft.verified.verdict.passed
    assert any("Feedthrough" in each for each in draft.obstacles) == bool(feedthrough)


def test_reflections_that_cancel_are_told_before_any_search_with_a_thickness_that_works(specification):
    spec, lines = replace(load_spec(specification), substrate=load_substrate("LiNbO3-128YX")), []
    spec = replace(spec, layout=replace(spec.layout, thickness=0.02 * 3980 / 100e6))
    with pytest.raises(InputError, match=r"layout.thickness.* cancel.* try (\d+) nm") as refusal:
        sawbench.design_filter(spec, progress=lines.append)
    assert not lines and not prospect(spec, "spudt").plausible
    thickness = float(str(refusal.value).split("try ")[1].split()[0]) * 1e-9
    assert plan_for(replace(spec, layout=replace(spec.layout, thickness=thickness)), "spudt", Model.select())


@pytest.mark.parametrize(("structure", "line"), [("spudt", 4.2e-6), ("slanted", 3.9e-6)])
def test_a_line_that_the_frequency_does_not_allow_is_told_before_any_search(specification, structure, line):
    """An eighth of a wavelength is 4.1 um at the centre, and less at a slanted track's fine edge."""
    spec, lines = replace(load_spec(specification), structure=structure), []
    with pytest.raises(InputError, match=r"layout.min_line_width = .* is more than the 3\.\d+ um"):
        sawbench.design_filter(replace(spec, layout=replace(spec.layout, min_line_width=line)), progress=lines.append)
    assert not lines
