"""Reading MDIF files. scikit-rf's reader needs one letter case and encoding, and cannot name the line at fault."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sawbench.errors import InputError
from sawbench.formats.measurements.number_rows import FREQUENCY_UNITS, Row, at_line, loose_cells, numbers, records
from sawbench.formats.measurements.raw_sweep import RawSweep, chosen_block
from sawbench.formats.measurements.tables.columns import Column, sweep_of_columns
from sawbench.formats.measurements.tables.headings import frequency_unit, parse_heading
from sawbench.formats.measurements.touchstone_header import Line, Options, read_options
from sawbench.parsing.units import show

_PARTS = {"RI": ("re", "im"), "MA": ("lin", "deg"), "DB": ("db", "deg")}


def is_mdif(lines: list[str]) -> bool:
    """Whether a BEGIN is followed by a "%" line that names the columns."""
    starts = [text[:6].lower() for line in lines[:1000] if (text := line.strip(' \t",;')) and text[0] not in "!#"]
    return any(first.startswith("begin") and then[0] == "%" for first, then in pairwise(starts))


def read_mdif(lines: list[str], block: int | None) -> RawSweep:
    blocks = _blocks(lines)
    start, content = blocks[chosen_block(len(blocks), block)]
    stated = [(line, re.sub(r"(?i)\bac\s*\(|\)|\bfc\b.*", " ", text)) for line, text in content if text[0] == "#"]
    # With no option line, the file is a simulator's: Hz, and real and imaginary parts.
    options = read_options(*stated[0]) if stated else Options(unit="hz", form="RI")
    formats = " ".join(text[1:] for _, text in content if text[0] == "%")
    names = re.findall(r'(?:\[[^\]\[]{0,9}\]|[^\s,;"])+', formats)
    rows = [Row(line, loose_cells(text)) for line, text in content if text[0] not in "#%"]
    if not rows or not names or frequency_unit(names[0]) is None:
        raise at_line(start, 'starts a block with no sweep; it needs a line such as "% F n11x n11y", and data')
    parts = _PARTS[options.form]
    headings = [each for name in names[1:] for each in _headings(name, options.kind, parts)]
    points = records(rows, 1 + len(headings))
    table, starts = numbers(points).reshape(len(points), -1), np.array([row.line for row in points])
    columns, ports, unused = [], dict[int, float](), []
    for (name, part), values in zip(headings, table.T[1:], strict=True):
        if port := re.fullmatch(r"(?i)portz\[?(\d{1,2})\]?", name):
            if np.ptp(values) or not (0 < values[0] < 1e9 if part in ("re", "lin") else values[0] == 0):
                raise at_line(start, "starts a port impedance that is not real and constant; export it for 50 ohm")
            ports.setdefault(int(port[1]), values[0])
        elif part and (heading := parse_heading(name)) and heading.kind and not heading.part:
            columns.append(Column(name, replace(heading, part=part), values, start, starts))
        else:
            unused.append(show(name))
    references = np.array([ports[port] for port in sorted(ports)] or options.references)
    if not columns or references.imag.any():
        raise at_line(start, "starts a block with no S, Y or Z in a real reference; export S-parameters for 50 ohm")
    if options.kind != "S" and np.any(references != 1):
        raise at_line(start, f"does not say whether its {options.kind} is normalised; export S-parameters")
    notes = [f"columns left out: {', '.join(dict.fromkeys(unused))}"] if unused else []
    known = references.real if ports or (stated and options.kind == "S") else None
    named, usual = frequency_unit(names[0]), FREQUENCY_UNITS[options.unit]
    if named and options.unit_stated and named != usual:
        raise at_line(start, f"starts a block whose # line and {show(names[0])} give different units; mend one")
    return sweep_of_columns(table[:, 0] * (named or usual), columns, notes, references=known)


def _headings(name: str, kind: str, parts: tuple[str, str]) -> list[tuple[str, str]]:
    """Return the parameter and the part of each column that a name stands for."""
    if match := re.fullmatch(r"(?i)([nsyz])(\d+_?\d+)([xy])", name):
        return [((kind if match[1] in "nN" else match[1]) + match[2], parts[match[3] in "yY"])]
    if match := re.fullmatch(r"(?i)(.+)\((complex|2)\)", name):
        return [(match[1], part) for part in parts]
    return [(name, "")]


def _blocks(lines: list[str]) -> list[tuple[int, list[Line]]]:
    """Return the first line and the content of each block but those of noise parameters."""
    blocks: list[tuple[int, list[Line]]] = []
    content: list[Line] | None = None
    for number, line in enumerate(lines, start=1):
        if not (text := line.partition("!")[0].strip(' \t",;')):
            continue
        if content is None:
            if text.lower().startswith("begin"):
                content = []
                if "ndata" not in text.lower():
                    blocks.append((number, content))
        elif re.match(r"(?i)end\b", text):
            content = None
        else:
            content.append((number, text))
    if content is not None or not blocks:
        raise InputError("is MDIF with no whole block from BEGIN to END: the file is cut short; save it again")
    return blocks
