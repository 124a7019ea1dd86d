import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from sawbench.cli import run
from sawbench.workers import cluster as on_dask

SPEC = """
name = "Line $1 <b>"
[[passband]]
from = "97 MHz"
to = "100 MHz"
max_loss = "{loss} dB"
[[stopband]]
from = "107 MHz"
to = "108 MHz"
rejection = "11 dB"
"""
STUDY = "--samples 60 --velocity 1% --thickness 0 --line-width 0 --model quasi-static --json"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.toml").write_text(SPEC.format(loss=40))


def estimate(flags):
    return run(["yield", "delay-line", "spec.toml", *flags.split()])


@pytest.fixture
def alone(capsys):
    assert estimate(f"{STUDY} --workers 1") == 0
    return capsys.readouterr().out


def test_the_tables_and_the_files_tell_the_same_yield(capsys):
    assert estimate("--samples 5 --line-width 2% --thickness ±3% --temperature -40degC 85degC --workers 1 -o out") == 0
    summary = json.loads(Path("out/yield.json").read_text())
    assert summary["tolerances"] == {
        "velocity": 2e-4,
        "thickness": 0.03,
        "line_width_m": pytest.approx(0.02 * 9.9475e-6 / 2),
        "matching": 0,
        "k2": pytest.approx(0.2 / 5.4),
        "anisotropy": 0.09,
        "temperature_degc": [-40, 85],
    }
    assert list(summary["limits"][0]["sensitivities"]) == [
        "velocity",
        "thickness",
        "line_width",
        "k2",
        "anisotropy",
        "temperature",
    ]
    assert len(summary["corners"]) == 64
    assert f"{summary['passed_samples']} of 5 parts" in capsys.readouterr().out
    assert Path("out/yield.png").read_bytes().startswith(b"\x89PNG")


def test_a_nominal_part_that_misses_gives_status_1(capsys):
    Path("spec.toml").write_text(SPEC.format(loss=1))
    assert estimate("--samples 2 --velocity 0 --thickness 0 --line-width 0 --workers 1 -o out") == 1
    assert "Missed most: insertion loss" in capsys.readouterr().out
    assert json.loads(Path("out/yield.json").read_text())["worst_limit"] == "passband[0].max_loss"


def test_two_workers_in_a_script_without_a_main_guard_give_the_same_bytes(alone):
    arguments = ["yield", "delay-line", "spec.toml", *STUDY.split(), "--workers", "2"]
    Path("script.py").write_text(f"import sawbench.cli\nraise SystemExit(sawbench.cli.run({arguments}))")
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True).stdout == alone
    assert 0 < json.loads(alone)["yield"] < 1


def test_a_cluster_gives_the_same_bytes_once_it_has_workers(alone, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr(on_dask, "PATIENCE", 1.5)
            assert estimate(f"{STUDY} --scheduler {cluster.scheduler_address}") == 2
        assert "has no workers" in capsys.readouterr().err
        cluster.scale(2)
        assert estimate(f"{STUDY} --scheduler {cluster.scheduler_address}") == 0
        assert capsys.readouterr().out == alone
        assert cluster.scheduler.n_tasks > 0


def test_a_scheduler_that_does_not_answer_is_named_and_nothing_is_written(capsys, monkeypatch):
    pytest.importorskip("distributed", reason="needs the cluster extra")
    monkeypatch.setattr(on_dask, "PATIENCE", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nothing else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert estimate(f"--scheduler {address} -o out") == 2
    assert f'--scheduler = "{address}" did not answer' in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("address", ["tcp://", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_named(address, capsys):
    pytest.importorskip("distributed", reason="needs the cluster extra")
    assert estimate(f"--scheduler {address}") == 2
    assert "is not an address" in capsys.readouterr().err


def test_a_missing_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert estimate("--scheduler tcp:// -o out") == 2
    assert "sawbench[cluster]" in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--samples 0", "--samples = 0 is out of range"),
        ("--seed -1", "--seed = -1"),
        ("--workers 0", "--workers = 0"),
        ("--workers 2 --scheduler tcp://", "give one of the two"),
        ("--velocity 200", "--velocity = 200 has no unit"),
        ("--velocity 3MHz", "--velocity"),
        ("--line-width 0.1", "--line-width = 0.1 has no unit"),
        ("--line-width 4um", "--line-width = 4 um would make lines vanish"),
        ("--matching 90%", "--matching = 90 % is out of range"),
        ("--temperature 0 70", "--temperature"),
        ("--model spice", "--model"),
    ],
)
def test_a_bad_flag_is_named(flags, words, capsys):
    assert estimate(f"{flags} -o out") == 2
    assert words in capsys.readouterr().err
    assert not Path("out").exists()


def test_the_drift_of_a_specification_that_names_no_substrate_is_used(capsys):
    drift = 'temperature = ["-40 degC", "85 degC"]\nfrequency_tolerance = "49.25 kHz"\n'
    Path("spec.toml").write_text(drift + SPEC.format(loss=40))
    assert estimate("--samples 2 --thickness 0 --line-width 0 --workers 1 --json") == 0
    tolerances = json.loads(capsys.readouterr().out)["tolerances"]
    assert (tolerances["temperature_degc"], tolerances["velocity"]) == ([-40, 85], pytest.approx(5e-4))
