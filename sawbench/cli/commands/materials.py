"""`sawbench materials`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sawbench.cli import terminal

if TYPE_CHECKING:
    from sawbench.materials import Metal, Substrate


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A substrate, a metal or a file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, in SI units.")] = False,
) -> None:
    """List substrates and metals, or show one with its sources."""
    from sawbench.materials import catalogue

    if name is not None:
        material = catalogue.load_material(name)
        if as_json:
            print(json.dumps(_record(material), indent=2))
        else:
            _show(material)
    elif as_json:
        groups: dict[str, tuple[Substrate | Metal, ...]] = {
            "substrates": catalogue.substrates(),
            "metals": catalogue.metals(),
        }
        print(json.dumps({key: [_record(each) for each in group] for key, group in groups.items()}, indent=2))
    else:
        _list("Substrate", catalogue.substrates(), ("velocity", "k2", "permittivity", "tcd"))
        _list("Metal", catalogue.metals(), ("resistivity", "density"))
        terminal.say("c: computed, u: unconfirmed, otherwise published. For sources: sawbench materials NAME")


def _record(material: "Substrate | Metal") -> dict[str, Any]:
    from sawbench.materials.catalogue import dimensions

    return {
        "name": material.name,
        "description": material.description,
        **{key: getattr(material, key) for key in dimensions(material)},
        "provenance": {each.key: {"status": each.status, "source": each.source} for each in material.provenance},
    }


def _value(material: "Substrate | Metal", key: str) -> str:
    from sawbench.materials.catalogue import dimensions
    from sawbench.parsing.units import FRACTION, format_quantity

    value, dimension = getattr(material, key), dimensions(material)[key]
    if value in (None, ()):
        return "unknown"
    if isinstance(value, tuple):
        return f"{len(value)} values"
    return f"{value * 100:.6g} %" if dimension is FRACTION else format_quantity(value, dimension)


def _show(material: "Substrate | Metal") -> None:
    from sawbench.materials.catalogue import dimensions

    origins = {each.key: (each.status, each.source) for each in material.provenance}
    terminal.say(f"{material.name}: {material.description}" if material.description else material.name)
    terminal.say()
    rows = [(key, _value(material, key), *origins.get(key, ("", ""))) for key in dimensions(material)]
    terminal.table(("Key", "Value", "Status", "Source"), rows, right=("Value",))


def _list(heading: str, materials: "tuple[Substrate | Metal, ...]", keys: tuple[str, ...]) -> None:
    rows = []
    for material in materials:
        marks = {each.key: f" ({each.status[0]})" for each in material.provenance if each.status != "published"}
        rows.append((material.name, *(_value(material, key) + marks.get(key, "") for key in keys)))
    terminal.table((heading, *keys), rows)
    terminal.say()
