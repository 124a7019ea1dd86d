"""The port impedances of a specification file, for judging data that has its own."""

from functools import partial
from pathlib import Path
from typing import Any

from sawbench.formats.document import load_document
from sawbench.geometry.ports import Port
from sawbench.parsing.tables import under
from sawbench.parsing.text import PathLike
from sawbench.parsing.units import RESISTANCE, parse_quantity


def load_port_impedances(path: PathLike) -> tuple[float, float]:
    """Return the input and output impedance in ohm, whatever else the file holds or lacks."""
    return load_document(path, _read)


def _read(document: dict[str, Any], _folder: Path) -> tuple[float, float]:
    def impedance(side: str) -> float:
        table = document.get(side)
        if not isinstance(table, dict) or "impedance" not in table:
            return Port().impedance
        return under(f"{side}.impedance", partial(parse_quantity, dimension=RESISTANCE), table["impedance"])

    return impedance("input"), impedance("output")
