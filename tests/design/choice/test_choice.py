import json
from dataclasses import replace
from pathlib import Path

import pytest

import sawbench
from sawbench import InputError, Passband, PortSpec, Spec, Stopband, cli, design_filter
from sawbench.design.assessment.verification import verify
from sawbench.design.choice import selection
from sawbench.design.choice.screening import options_for, promising
from sawbench.design.result import Draft
from sawbench.models.model import Model
from tests.design.transversal.test_designer import EXACT, SMALL

EXAMPLES = Path(__file__).parents[3] / "examples"
RF = Spec(
    passbands=(Passband(1574e6, 1577e6, max_attenuation=2),),
    stopbands=(Stopband(1400e6, 1440e6, attenuation=12),),
    input=PortSpec(matching="none"),
    output=PortSpec(matching="none"),
)
LINEAR = {"model": "quasi-static", "ideal": True}


def first_choices(spec):
    return promising(options_for((spec,), Model.select()))


@pytest.mark.parametrize(
    ("name", "structures", "crystal"),
    [
        ("cable-if-44", ["transversal"], "LiNbO3"),
        ("gsm-if-71", ["spudt"], "quartz"),
        ("gps-1575", ["ladder", "coupled-resonator"], "LiTaO3-42YX"),
        ("ism-915", ["ladder", "coupled-resonator"], "LiTaO3-42YX"),
        ("egsm-942-balanced", ["coupled-resonator"], "LiTaO3-42YX"),
        ("remote-434", ["coupled-resonator"], "quartz"),
        ("resonator-315", ["resonator"], "quartz"),
    ],
)
def test_the_estimates_lead_to_what_such_parts_are_made_as(name, structures, crystal):
    first = first_choices(sawbench.load_spec(EXAMPLES / "datasheets" / f"{name}.toml"))[0]
    assert first.structure in structures
    assert first.substrate.name.startswith(crystal)


@pytest.mark.parametrize("name", ["if70", "if70-paper", "dect110", "tv-if", "wide70", "datasheets/wide-if-140"])
def test_on_a_named_substrate_the_transversal_filter_comes_first(name):
    spec = sawbench.load_spec(EXAMPLES / f"{name}.toml")
    options = first_choices(spec)
    assert options[0].structure == "transversal"
    assert {each.substrate for each in options} == {spec.substrate}


def test_bands_alone_give_a_filter_and_the_reasons_for_it(tmp_path, capsys):
    (tmp_path / "spec.toml").write_text(
        'passband = [{ from = "1574 MHz", to = "1577 MHz", max_attenuation = "2 dB" }]\n'
        'stopband = [{ from = "1400 MHz", to = "1480 MHz", attenuation = "15 dB" }]\n'
    )
    assert cli.run(["design", str(tmp_path / "spec.toml"), "-o", str(tmp_path), "--workers", "1"]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    [chosen] = [each for each in summary["candidates"] if each["chosen"]]
    assert (chosen["structure"], chosen["substrate"]) == (summary["structure"], summary["device"]["substrate"])
    [two_way] = [each for each in summary["candidates"] if each["structure"] == "transversal"]
    assert two_way["estimate"] == "unsuited"
    assert two_way["reason"] in capsys.readouterr().out
    assert two_way["reason"] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert cli.run(["check", str(tmp_path / "filter.s2p"), str(tmp_path / "spec.toml")]) == 0


def test_advice_names_a_structure_that_does_meet_the_limits():
    spec = replace(RF, structure="transversal", substrate=sawbench.load_substrate("LiTaO3-42YX"))
    missed = design_filter(spec)
    assert (missed.structure, missed.verdict.passed) == ("transversal", False)
    [tried] = [line for line in missed.advice if line.startswith("Tried with structure")]
    assert design_filter(replace(spec, structure=tried.split('"')[1])).verdict.passed


def test_advice_frees_a_choice_that_stands_in_the_way():
    short = replace(SMALL, output=PortSpec(electrodes=24))
    assert any("electrodes" in line and "is met" in line for line in design_filter(short, **LINEAR).advice)


def test_a_design_that_misses_only_min_yield_does_not_end_the_choice(monkeypatch):
    """Every candidate is given the same die, many of whose parts are too fast or too slow."""
    die = design_filter(SMALL, **LINEAR).device
    for structure in selection.DESIGNERS:
        monkeypatch.setitem(
            selection.DESIGNERS, structure, lambda spec, model, _: Draft("transversal", verify(spec, die, model))
        )
    spec = replace(SMALL, substrate=None, tolerance=replace(EXACT, velocity=0.02), min_yield=0.99)
    result = design_filter(spec, **LINEAR)
    outcomes = [each.outcome for each in result.candidates if each.outcome]
    assert len(outcomes) > 1 and all(each.startswith("missed min_yield") for each in outcomes)
    assert not result.verdict.passed and not result.verdict.failures
    allowed = float(result.advice[-1].split('"')[1].removesuffix(" %")) / 100
    assert design_filter(replace(spec, min_yield=allowed), **LINEAR).verdict.passed


def test_when_the_time_is_up_the_first_design_is_delivered_with_a_warning():
    lines = []
    result = design_filter(SMALL, time_limit=1e-3, progress=lines.append, **LINEAR)
    assert "time limit" in result.warnings[0]
    assert [line for line in lines if line.startswith("Predistortion")] == ["Predistortion, pass 1"]


@pytest.mark.parametrize("limit", ["soon", "0", "-5s", "5 MHz"])
def test_a_time_limit_that_is_none_is_refused(limit, tmp_path, capsys):
    assert cli.run(["design", str(EXAMPLES / "if70.toml"), "-o", str(tmp_path), f"--time-limit={limit}"]) == 2
    assert "--time-limit" in capsys.readouterr().err


def test_constants_without_their_substrate_are_refused():
    with pytest.raises(InputError, match="name that substrate"):
        replace(RF, com=sawbench.ComParameters(velocity=4000))


def test_a_duplexer_without_a_substrate_gets_one_for_both_paths():
    specs = [sawbench.load_spec(EXAMPLES / f"duplexer-{path}.toml") for path in ("tx", "rx")]
    bare = [replace(each, substrate=None, com=sawbench.ComParameters()) for each in specs]
    first = promising(options_for(bare, Model.select()))[0]
    assert first.specs[0].substrate == first.specs[1].substrate
    assert first.substrate.k2 > 0.04  # bands of 3 to 4 % need this coupling
