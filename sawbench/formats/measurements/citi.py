"""Reading CITI files. scikit-rf's reader needs one letter case and encoding, and cannot name the line at fault."""

import math
import re
from dataclasses import replace

import numpy as np

from sawbench.arrays import RealArray
from sawbench.errors import InputError
from sawbench.formats.measurements.number_rows import Row, at_line, loose_cells, numbers
from sawbench.formats.measurements.raw_sweep import RawSweep, chosen_block, require_points
from sawbench.formats.measurements.tables.columns import Column, sweep_of_columns
from sawbench.formats.measurements.tables.headings import frequency_unit, parse_heading
from sawbench.parsing.units import show

_FORMS = {"ri": ("re", "im"), "magangle": ("lin", "deg"), "dbangle": ("db", "deg"), "mag": ("lin",), "db": ("db",)}
_FORMS["ma"] = _FORMS["magangle"]
_ENDS = {"var_list_begin": "var_list_end", "seg_list_begin": "seg_list_end", "begin": "end"}


def is_citi(lines: list[str]) -> bool:
    return any(re.match(r'(?i)[\s"]*citifile\b', line) for line in lines[:1000])


def read_citi(lines: list[str], block: int | None) -> RawSweep:
    """A block is the sweep at one value of any other variables."""
    variables, names, lists, arrays = _sections(lines)
    if not variables or not names:
        raise InputError("is CITI with no VAR or no DATA line; save it again")
    if not variables[-1].cells[0].lower().startswith("freq"):
        raise at_line(variables[-1].line, "must be the frequency, as the last VAR; export a sweep of frequency")
    if len(lists) != len(variables):
        raise InputError("does not list its frequencies; save it with a VAR_LIST or a SEG_LIST to each VAR")
    if len(arrays) != len(names):
        raise InputError(f"names {len(names)} DATA arrays and holds {len(arrays)}: it may be cut short; save it again")
    for variable, values in zip(variables, lists, strict=True):
        if not len(values) or variable.cells[-1] != str(len(values)):
            raise at_line(variable.line, f"promises {show(variable.cells[-1])} values, not {len(values)}; mend it")
    frequencies = lists[-1] * (frequency_unit(variables[-1].cells[0]) or 1.0)
    count = math.prod(len(values) for values in lists)
    first = chosen_block(count // len(frequencies), block) * len(frequencies)
    columns, references, unused = [], {}, []
    for (line, cells), (start, rows) in zip(names, arrays, strict=True):
        name, parts = ",".join(cells[:-1]), _FORMS.get(cells[-1].lower())
        if len(rows) != count:
            raise at_line(start, f"starts {len(rows)} values where {count} belong; save the file again")
        rows = rows[first : first + len(frequencies)]
        heading, port = parse_heading(name), re.fullmatch(r"(?i)portz\[(\d{1,2})\]", name)
        if not parts or not (port or (heading and heading.kind and not heading.part)):
            unused.append(show(name))
            continue
        if spoilt := next((row for row in rows if len(row.cells) != len(parts)), None):
            raise at_line(spoilt.line, f"has {len(spoilt.cells)} numbers where {len(parts)} belong; mend the row")
        table, starts = numbers(rows).reshape(len(rows), -1), np.array([row.line for row in rows])
        if port:
            if np.ptp(table[:, 0]) or table[:, 1:].any() or not 0 < table[0, 0] < 1e9 or "db" in parts:
                raise at_line(start, "starts a port impedance that is not real and constant; export it for 50 ohm")
            references[int(port[1])] = table[0, 0]
        elif heading:
            pairs = zip(parts, table.T, strict=True)
            columns += [Column(name, replace(heading, part=part), values, line, starts) for part, values in pairs]
    if not columns:
        raise InputError(f"holds no S, Y or Z, only {', '.join(unused[:8])}; export S-parameters")
    notes = [f"arrays left out: {', '.join(unused[:8])}"] if unused else []
    stated = np.array([references[port] for port in sorted(references)]) if references else None
    return sweep_of_columns(frequencies, columns, notes, references=stated)


def _sections(lines: list[str]) -> tuple[list[Row], list[Row], list[RealArray], list[tuple[int, list[Row]]]]:
    """Return the VAR lines, the DATA lines, the values of each VAR, and the first line and rows of each array."""
    declared: dict[str, list[Row]] = {"citifile": [], "var": [], "data": []}
    lists, arrays = [], []
    inside, start, rows = "", 0, list[Row]()
    for number, line in enumerate(lines, start=1):
        if not (text := line.partition("!")[0].strip(' \t",;')) or text[0] == "#":
            continue
        word, *cells = re.split(r'[\s,;"]+', text)
        if not inside:
            if word.lower() in _ENDS:
                inside, start, rows = word.lower(), number, []
            elif word.lower() in declared and cells:
                declared[word.lower()].append(Row(number, cells))
        elif word.lower() != _ENDS[inside]:
            rows.append(Row(number, [text] if inside == "var_list_begin" else loose_cells(text)))
        else:
            if inside == "begin":
                arrays.append((start, rows))
            else:
                lists.append(numbers(rows) if inside == "var_list_begin" else _segments(rows))
            inside = ""
    if inside:
        raise at_line(start, f"has no {_ENDS[inside].upper()}: the file is cut short; save it again")
    if len(declared["citifile"]) > 1:
        raise at_line(declared["citifile"][1].line, "starts a second package; keep one to a file")
    return declared["var"], declared["data"], lists, arrays


def _segments(rows: list[Row]) -> RealArray:
    parts, total = [np.zeros(0)], 0
    for line, cells in rows:
        if len(cells) != 4 or not re.fullmatch("[0-9]{1,9}", cells[3]):
            raise at_line(line, 'is no segment; write start, stop and points, as in "SEG 60e6 80e6 201"')
        require_points(total := total + int(cells[3]))
        start, stop = np.clip(numbers([Row(line, cells[1:3])]), -1e300, 1e300)
        parts.append(np.linspace(start, stop, int(cells[3])))
    return np.concatenate(parts)
