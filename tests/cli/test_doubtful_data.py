"""Data that would give a wrong number if it were taken at its word."""

from pathlib import Path

import numpy as np
import pytest

import sawbench
from sawbench import InputError
from sawbench.cli import run

BAND = 'passband = [{ from = "97 MHz", to = "103 MHz"%s }]'
MDIF = "BEGIN ACDATA\n%s%% %s n11x n11y\n850 0.1 0\n860 0.2 0\nEND\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def band_pass(delay, header="# MHz S RI R 50"):
    """Write a filter that is 10 MHz wide, in steps of 500 kHz."""
    megahertz = np.linspace(80, 120, 81)
    s21 = 0.5 * np.exp(-(((megahertz - 100) / 6.5) ** 4) - 2j * np.pi * megahertz * 1e6 * delay)
    rows = (f"{f} 0 0 {s.real} {s.imag} {s.real} {s.imag} 0 0" for f, s in zip(megahertz, s21, strict=True))
    Path("a.s2p").write_text("\n".join([header, *rows]))


@pytest.mark.parametrize(("delay", "status", "words"), [(2.005e-6, 1, "cannot be judged"), (2.2e-6, 0, "of 2 us")])
def test_a_delay_that_the_step_folds_does_not_meet_its_limit_in_silence(delay, status, words, capsys):
    band_pass(delay)
    Path("spec.toml").write_text(BAND % ', max_delay = "1 us"')
    assert run(["check", "a.s2p", "spec.toml"]) == status
    assert any("max_delay" in line and words in line for line in capsys.readouterr().out.splitlines())


def test_a_specification_without_a_limit_is_said_to_have_none(capsys):
    band_pass(2e-7)
    Path("spec.toml").write_text(BAND % "")
    run(["check", "a.s2p", "spec.toml"])
    assert "sets no limit" in capsys.readouterr().out


def test_hertz_read_as_gigahertz_names_the_file_and_the_unit(capsys):
    Path("a.s1p").write_text("# S RI R 50\n" + "".join(f"{900 + n} 0.1 0.2\n" for n in range(30)))
    assert run(["inspect", "a.s1p"]) == 2
    assert "a.s1p: starts at 900 GHz" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        MDIF % ("", "Freq[MHz]"),
        "CITIFILE A.01.00\nVAR FREQ_MHZ MAG 2\nDATA S[1,1] RI\nVAR_LIST_BEGIN\n850\n860\nVAR_LIST_END\n"
        "BEGIN\n0.1,0\n0.2,0\nEND\n",
    ],
)
def test_the_unit_in_the_name_of_the_frequency_counts(text):
    Path("data").write_text(text)
    assert sawbench.load_measurement("data").frequencies.tolist() == [850e6, 860e6]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MDIF % ("# GHz S RI R 50\n", "Freq[MHz]"), "different units"),
        ("Freq (MHz),S11 Mag,S21 Mag\n850,0.1,-3\n860,0.2,-4\n", "S11 Mag"),
    ],
)
def test_units_that_contradict_each_other_are_refused(text, words):
    Path("data").write_text(text)
    with pytest.raises(InputError, match=words):
        sawbench.load_measurement("data")


def test_a_source_level_that_no_column_needs_is_noted():
    Path("data").write_text("Freq (MHz),S21 (dB)\n850,-3\n860,-4\n")
    assert any("--source-level" in note for note in sawbench.load_measurement("data", source_level=-10).notes)


def test_a_dummy_with_several_sweeps_gives_the_block_of_the_device():
    Path("both.mdf").write_text(MDIF % ("", "Freq[MHz]") + (MDIF % ("", "Freq[MHz]")).replace("0.", "0.9"))
    assert run(["convert", "both.mdf", "a.s1p", "--block", "2", "--open", "both.mdf"]) == 0
    assert sawbench.load_measurement("a.s1p").network.s.ravel() == pytest.approx([1, 1])
