"""Substrates and metals from the shipped catalogue, from users' files and from inline tables."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, get_args

from sawbench.errors import InputError, require_choice, suggestion
from sawbench.materials.metal import Metal
from sawbench.materials.substrate import Provenance, Status, Substrate
from sawbench.parsing import units
from sawbench.parsing.shipped import locate, shipped_files
from sawbench.parsing.tables import Table, Text, Word, read_list, read_string, require_table, under
from sawbench.parsing.text import PathLike
from sawbench.parsing.toml import load_toml

Material = TypeVar("Material", Substrate, Metal)

SUBSTRATES = "materials/substrates"
METALS = "materials/metals"

SUBSTRATE_KEYS = {
    "velocity": units.VELOCITY,
    "k2": units.FRACTION,
    "permittivity": units.NUMBER,
    "tcd": units.PER_KELVIN,
    "tcd2": units.PER_KELVIN_SQUARED,
    "viscous_loss": units.LOSS_RATE,
    "air_loss": units.LOSS_RATE,
    "anisotropy": units.NUMBER,
    "power_flow_angle": units.ANGLE,
    "mechanical_reflection": units.NUMBER,
    "free_leakage": units.LEVEL,
    "metal_leakage": units.LEVEL,
    "displacement": units.NUMBER,
    "displacement_phase": units.ANGLE,
    "slowness": units.NUMBER,
}
_LISTS = ("displacement", "displacement_phase", "slowness")
METAL_KEYS = {
    "resistivity": units.RESISTIVITY,
    "density": units.DENSITY,
    "c11": units.STIFFNESS,
    "c44": units.STIFFNESS,
}

_OTHER_SPELLINGS = {"al": "aluminium", "aluminum": "aluminium", "au": "gold", "cu": "copper"}


class _SourcedValue(Table):
    value: Any
    source: Text = ""
    status: Word = "user"


def load_substrate(name_or_path: PathLike) -> Substrate:
    """Return the catalogue's substrate of that name, in any letter case, or the one in that TOML file."""
    return _load(locate(name_or_path, SUBSTRATES), _substrate)


def load_metal(name_or_path: PathLike) -> Metal:
    """Return the catalogue's metal of that name, in any letter case, or the one in that TOML file."""
    return _metal_named(str(name_or_path), "")


def read_substrate(entry: object, folder: PathLike) -> Substrate:
    """Read the `substrate` key of a file in `folder`: a name, a path or a table."""
    if isinstance(entry, dict):
        return _substrate(entry)
    return _load(locate(read_string(entry), SUBSTRATES, folder), _substrate)


def read_metal(entry: object, folder: PathLike) -> Metal:
    """Read the `metal` key of a file in `folder`: a name, a path or a table."""
    return _metal(entry) if isinstance(entry, dict) else _metal_named(read_string(entry), folder)


def substrates() -> tuple[Substrate, ...]:
    return tuple(load_substrate(name) for name in shipped_files(SUBSTRATES))


def metals() -> tuple[Metal, ...]:
    return tuple(load_metal(name) for name in shipped_files(METALS))


def load_material(name_or_path: str) -> Substrate | Metal:
    """Return a substrate or a metal, whichever the name or the file holds."""
    for catalogue in (SUBSTRATES, METALS):
        try:
            path = locate(_OTHER_SPELLINGS.get(name_or_path.casefold(), name_or_path), catalogue)
        except InputError:
            continue
        return load_metal(path) if "resistivity" in load_toml(path) else load_substrate(path)
    remedy = suggestion(name_or_path, [*shipped_files(SUBSTRATES), *shipped_files(METALS)])
    raise InputError(f'"{name_or_path}" is neither in the catalogue nor a file; {remedy}')


def dimensions(material: Substrate | Metal) -> Mapping[str, units.Dimension]:
    """Return the numeric keys of a material with the dimension of each."""
    return SUBSTRATE_KEYS if isinstance(material, Substrate) else METAL_KEYS


def _metal_named(name: str, folder: PathLike) -> Metal:
    """Only shipped metals are cached: a user's file may be edited between two calls."""
    path = locate(_OTHER_SPELLINGS.get(name.casefold(), name), METALS, folder)
    return _shipped_metal(path) if path in shipped_files(METALS).values() else _load(path, _metal)


@cache
def _shipped_metal(path: Path) -> Metal:
    return _load(path, _metal)


def _load(path: Path, read: Callable[[object], Material]) -> Material:
    try:
        return read({"name": path.stem} | load_toml(path))
    except InputError as error:
        raise error.within(file=str(path)) from None


def _substrate(data: object) -> Substrate:
    return Substrate(**_fields(data, SUBSTRATE_KEYS, required=("velocity", "k2", "permittivity")))


def _metal(data: object) -> Metal:
    return Metal(**_fields(data, METAL_KEYS, required=tuple(METAL_KEYS)))


def _fields(data: object, keys: Mapping[str, units.Dimension], required: tuple[str, ...]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    provenance = []
    for key, entry in require_table(data).items():
        if key in ("name", "description"):
            fields[key] = under(key, read_string, entry)
        elif key in keys:
            fields[key], origin = under(key, partial(_value, key, keys[key]), entry)
            provenance.append(origin)
        else:
            raise InputError(f"is not a known key here; {suggestion(key, [*keys, 'name', 'description'])}", key)
    for key in required:
        if key not in fields:
            raise InputError(f"is missing; give each of {', '.join(required)}", key)
    return fields | {"provenance": tuple(provenance)}


def _value(key: str, dimension: units.Dimension, entry: object) -> tuple[float | tuple[float, ...], Provenance]:
    given = _SourcedValue.read(entry if isinstance(entry, dict) else {"value": entry}).given()
    status = given.get("status", "user")
    require_choice("status", status, get_args(Status))
    read = partial(units.parse_quantity, dimension=dimension)
    value = read_list(read, given["value"], "write [a, b, ...]") if key in _LISTS else read(given["value"])
    return value, Provenance(key, status, given.get("source", ""))
