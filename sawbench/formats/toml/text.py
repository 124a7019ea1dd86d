"""TOML laid out for people. tomli-w spells the values, but it would give each number of a list a line."""

from collections.abc import Iterable, Mapping
from typing import Any

import tomli_w

from sawbench.parsing.text import blanked

_WIDTH = 100


class Unspaced(str):
    """Text without quotes or backslashes in which white space means nothing, so that it may be wrapped."""


class Rows(list[dict[str, Any]]):
    """Tables inside one of a row of tables, each under a heading of its own: [[track.element]]."""


def toml_text(document: Mapping[str, Any], comments: Iterable[str] = ()) -> str:
    """Return the document. At its top level a dict is a [table] and a list is a row of [[tables]]; so are `Rows`."""
    head = ["# " + blanked(line) for line in comments]
    tables = []
    for key, value in document.items():
        if isinstance(value, dict):
            tables.append([f"[{key}]", *_pairs(value)])
        elif isinstance(value, list):
            tables += _rows(key, value)
        else:
            head += _pairs({key: value})
    return "\n\n".join("\n".join(lines) for lines in (head, *tables)) + "\n"


def _rows(heading: str, entries: list[dict[str, Any]]) -> list[list[str]]:
    tables = []
    for entry in entries:
        inner = {key: value for key, value in entry.items() if isinstance(value, Rows)}
        tables.append([f"[[{heading}]]", *_pairs({key: entry[key] for key in entry if key not in inner})])
        tables += [table for key, rows in inner.items() for table in _rows(f"{heading}.{key}", rows)]
    return tables


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items()]


def _filled(entries: list[str]) -> list[str]:
    lines = entries[:1]
    for entry in entries[1:]:
        if len(lines[-1]) + len(entry) < _WIDTH:
            lines[-1] += " " + entry
        else:
            lines.append(entry)
    return lines


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list):
        entries = [_value(entry) for entry in value]
        if len(line := ", ".join(entries)) < _WIDTH - 15:
            return f"[{line}]"
        rows = [f"{entry}," for entry in entries]
        if not any(isinstance(entry, dict | list) for entry in value):
            rows = _filled(rows)
        return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"
    if isinstance(value, Unspaced) and len(value) > _WIDTH:
        return '"""\n' + "".join(f"    {value[at : at + _WIDTH]}\n" for at in range(0, len(value), _WIDTH)) + '"""'
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
