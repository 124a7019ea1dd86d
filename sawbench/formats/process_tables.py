"""The [parasitics], [com] and [[echo]] tables, which device files and specifications share."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import PlainValidator

from sawbench.geometry.process import ComParameters, Echo, Parasitics
from sawbench.parsing import units
from sawbench.parsing.tables import Angle, Level, Number, Table, Time, list_of, quantity
from sawbench.parsing.units import format_quantity

_Capacitance = Annotated[float, quantity(units.CAPACITANCE)]
_Inductance = Annotated[float, quantity(units.INDUCTANCE)]


class _ParasiticsTable(Table):
    feedthrough: _Capacitance | None = None
    input_pad: _Capacitance | None = None
    output_pad: _Capacitance | None = None
    input_wire: _Inductance | None = None
    output_wire: _Inductance | None = None
    ground_inductance: _Inductance | None = None


class _ComTable(Table):
    velocity: Annotated[float, quantity(units.VELOCITY)] | None = None
    reflection: Annotated[float, quantity(units.FRACTION)] | None = None
    transduction: Number | None = None
    capacitance: Annotated[float, quantity(units.CAPACITANCE_PER_LENGTH)] | None = None
    attenuation: Number | None = None


class _EchoTable(Table):
    delay: Time
    level: Level
    phase: Angle | None = None


ParasiticsField = Annotated[Any, PlainValidator(_ParasiticsTable.maker(Parasitics))]
ComField = Annotated[Any, PlainValidator(_ComTable.maker(ComParameters))]
EchoesField = Annotated[Any, list_of(_EchoTable.maker(Echo), "head each one [[echo]]")]


def process_entries(parasitics: Parasitics, com: ComParameters, echoes: tuple[Echo, ...]) -> dict[str, Any]:
    """Return the tables that read back as these values, without those that are empty."""
    com_units = {"velocity": units.VELOCITY, "capacitance": units.CAPACITANCE_PER_LENGTH}
    tables = {
        "parasitics": {
            key: format_quantity(value, units.INDUCTANCE if key.endswith(("wire", "inductance")) else units.CAPACITANCE)
            for key in (field.name for field in fields(parasitics))
            if (value := getattr(parasitics, key))
        },
        "com": {
            key: format_quantity(value, com_units[key]) if key in com_units else float(value)
            for key in (field.name for field in fields(com))
            if (value := getattr(com, key)) is not None
        },
        "echo": [
            {
                "delay": format_quantity(echo.delay, units.TIME),
                "level": format_quantity(echo.level, units.LEVEL),
                "phase": format_quantity(echo.phase, units.ANGLE),
            }
            for echo in echoes
        ],
    }
    return {key: table for key, table in tables.items() if table}
