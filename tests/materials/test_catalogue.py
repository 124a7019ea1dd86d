import pytest

from sawbench import InputError, load_metal, load_substrate
from sawbench.materials import catalogue


def test_names_are_found_in_any_case():
    cut = load_substrate("linbo3-128yx")
    assert (cut.name, cut.velocity, cut.k2, cut.permittivity, cut.tcd) == (
        "LiNbO3-128YX",
        3979,
        0.054,
        56,
        75e-6,
    )
    assert load_metal("Aluminum") is load_metal("aluminium")


@pytest.mark.parametrize("material", [*catalogue.substrates(), *catalogue.metals()], ids=lambda each: each.name)
def test_every_shipped_value_has_a_source_and_a_status(material):
    known = {key for key in catalogue.dimensions(material) if getattr(material, key) not in (None, ())}
    assert {each.key for each in material.provenance if each.source and each.status != "user"} == known


def test_a_miss_gives_the_nearest_name():
    with pytest.raises(InputError, match='did you mean "quartz-STX"'):
        load_substrate("quarz-ST")


def test_a_users_file_mixes_plain_and_sourced_values(tmp_path):
    path = tmp_path / "lot7.toml"
    path.write_text('velocity = "3.5 km/s"\npermittivity = 40\nk2 = { value = "4 %", source = "wafer 3" }')
    cut = load_substrate(path)
    assert (cut.name, cut.velocity, cut.k2, cut.tcd) == ("lot7", 3500, 0.04, None)
    assert (cut.provenance[-1].status, cut.provenance[-1].source) == ("user", "wafer 3")


def test_a_users_metal_is_read_again_after_an_edit(tmp_path):
    path = tmp_path / "alloy.toml"
    for density in (2700, 2800):
        path.write_text(f'resistivity = "4 µΩ·cm"\ndensity = "{density} kg/m^3"\nc11 = "1 GPa"\nc44 = "1 GPa"', "utf-8")
        assert (load_metal(path).density, load_metal(path).resistivity) == (density, 4e-8)
