import json
from dataclasses import replace

import pytest

import sawbench
from sawbench import InputError, load_substrate
from sawbench.cli import run
from sawbench.errors import ValidityWarning
from sawbench.materials.catalogue import load_crystal, read_substrate
from sawbench.materials.crystal import ALL_CONSTANTS, Crystal
from sawbench.materials.cut import solve_cut

ZINC_OXIDE = """symmetry = "6mm"
density = "5680 kg/m^3"
c11 = "209.7 GPa"
c12 = "121.1 GPa"
c13 = "105.1 GPa"
c33 = "210.9 GPa"
c44 = "42.47 GPa"
e15 = "-0.48 C/m^2"
e31 = "-0.573 C/m^2"
e33 = "1.32 C/m²"
eps11 = 8.55
eps33 = 10.2
"""


def test_a_users_crystal_is_found_beside_the_file_that_names_it(tmp_path):
    (tmp_path / "ours.toml").write_text(ZINC_OXIDE, "utf-8")
    (tmp_path / "wafer.toml").write_text('crystal = "ours.toml"\neuler = [0, "0 deg", 0]\ntcd = "30 ppm/K"')
    cut = load_substrate(tmp_path / "wafer.toml")
    assert (cut.name, cut.velocity, cut.tcd) == ("wafer", pytest.approx(2681.1, abs=0.1), 30e-6)
    statuses = {each.key: each.status for each in cut.provenance}
    assert (statuses["velocity"], statuses["tcd"]) == ("computed", "user")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('c33 = "210.9 GPa"', "", "c33 is missing"),
        ('symmetry = "6mm"', "", "symmetry is missing"),
        ('"6mm"', '"6m"', 'did you mean "6mm"'),
        ("105.1", "305.1", "stiffness tensor is not positive definite.*c13"),
        ("121.1", "221.1", "stiffness tensor is not positive definite.*c12"),
        ("42.47", "-42.47", "not positive definite.*check c44$"),
        ("10.2", "-10.2", "permittivity tensor is not positive definite.*check eps33$"),
        ("8.55", "7.6e-11", "permittivity tensor"),
        ("eps11", 'c66 = "44 GPa"\neps11', "c66 is not an independent constant"),
        ('"209.7 GPa"', "209.7", "c11 = 209.7 has no unit"),
    ],
)
def test_a_faulty_crystal_is_named(tmp_path, old, new, words):
    (tmp_path / "ours.toml").write_text(ZINC_OXIDE.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"ours.toml: .*{words}"):
        load_crystal(tmp_path / "ours.toml")


def test_a_crystal_without_symmetry_takes_every_constant():
    quartz = load_crystal("quartz")
    matrices = dict(zip(("c", "e", "eps"), quartz.matrices(), strict=True))
    constants = {key: matrices[key[:-2]][int(key[-2]) - 1, int(key[-1]) - 1] for key in ALL_CONSTANTS}
    general = Crystal(symmetry="1", constants=constants | {"density": 2651})
    assert solve_cut(general, (0, 132.75, 0), curve=False).values["velocity"] == pytest.approx(3158.1, abs=0.1)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"crystal": "LiNbO3"}, "euler is missing"),
        ({"euler": [0, 38, 0]}, "crystal is missing"),
        ({"crystal": "LiNbO3", "euler": [0, 38]}, "euler has 2 angles"),
        ({"crystal": "LiNbO3", "euler": [0, "1 rad", 0]}, r"euler\[1\]"),
        ({"crystal": "LiNbO3", "euler": [0, 38, 0], "wave": "leeky"}, 'did you mean "leaky"'),
        ({"crystal": "LiNbO3", "eular": [0, 38, 0]}, 'did you mean "euler"'),
        ({"crystal": "GaAs", "euler": [0, 0, 0]}, "does not couple"),
        ("LiNbO3", "is a crystal, not a cut"),
        ({"velocity": "3 km/s", "k2": 0.01, "permittivity": 9, "slowness": [1, 1]}, "slowness has 2 entries"),
    ],
)
def test_a_faulty_cut_is_named(entry, words):
    with pytest.raises(InputError, match=words):
        read_substrate(entry, "")


def test_a_given_anisotropy_is_not_overruled_by_a_computed_curve():
    cut = read_substrate({"crystal": "LiNbO3", "euler": [0, 90, 90], "anisotropy": -1.08}, "")
    assert (cut.anisotropy, cut.slowness) == (-1.08, ())


def test_a_saved_device_keeps_its_cut_exactly(tmp_path):
    with pytest.warns(ValidityWarning, match="Metal changes"):
        cut = load_substrate("LiTaO3", euler=(0, -51, 2), wave="leaky")
    device = replace(sawbench.load_device("delay-line"), substrate=cut)
    sawbench.save_device(device, tmp_path / "saved.toml")
    assert cut.slowness and cut.metal_leakage and sawbench.load_device(tmp_path / "saved.toml") == device


def test_the_command_takes_negative_angles_and_prints_flat_json(capsys):
    assert run(["materials", "LiTaO3", "--euler", "0", "-54", "0", "--wave", "leaky", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert [record[key] for key in ("velocity", "k2", "permittivity")] == pytest.approx([4226.3, 0.0556, 50.3], 1e-3)


def test_the_command_reports_a_wave_that_does_not_couple_and_plots_it(tmp_path, capsys):
    glass = tmp_path / "glass.toml"
    glass.write_text('symmetry = "isotropic"\ndensity = "2.2 g/cm^3"\nc11 = "78 GPa"\nc44 = "31 GPa"\neps11 = 3.8')
    assert run(["materials", str(glass), "--euler", "0", "0", "0", "--plot", str(tmp_path / "cut.png")]) == 0
    assert "does not couple" in capsys.readouterr().out
    assert (tmp_path / "cut.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--euler 0 38 0", "needs a crystal"),
        ("LiNbO3 --plot a.png", "--plot needs"),
        ("LiNbO3 --euler 0 nan 0", "--euler"),
        ("LiNbO3 --euler 0 38 0 --plot a.doc", ".png"),
        ("AlN --euler 0 0 0 --wave leaky", "--wave surface"),
    ],
)
def test_the_command_refuses_bad_input(capsys, line, words):
    assert run(["materials", *line.split()]) == 2
    assert words in capsys.readouterr().err
