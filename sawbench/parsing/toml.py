"""Loading TOML, with the line and the likely cause when it is not valid."""

import os
import re
import tomllib
from typing import Any

from sawbench.errors import InputError
from sawbench.parsing.text import PathLike, read_text

# Strings come first, so that the odd spaces inside them are passed over.
_STRING_OR_ODD_SPACE = re.compile(
    r'''("""[\s\S]*?"""|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*)'''
    r"|[\u00a0\u2000-\u200b\u202f\u3000\ufeff]"
)


def load_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return parse_toml(text)
    except InputError as error:
        raise error.within(file=os.fspath(path)) from None


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. The non-breaking spaces of text pasted from a web page count as spaces."""
    text = _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_diagnosis(text, str(error))) from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply or holds too long a number; is it the right file?") from None
    if not document:
        raise InputError("is empty; is it the right file?")
    return document


def _diagnosis(text: str, message: str) -> str:
    lines = text.rstrip().split("\n")
    found = re.search(r"at line (\d+)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:300]
    reason = message.partition(" (at ")[0]
    return f"line {number}: {line[:80]}: {_cause(line, reason)}"


def _cause(line: str, reason: str) -> str:
    if line.startswith("```"):
        return "this is the fence of a code block; remove it and the one at the end"
    if re.search("[\u201c\u201d\u201e\u2018\u2019«»]", line):
        return 'curly quotes are not TOML; type straight ones (")'
    if table := re.fullmatch(r"\[\[?\s*([\w.-]+)\s*\]\]?\s*(#.*)?", line):
        if "declare" in reason or "overwrite" in reason:
            return f"this table is given twice; merge the two, or head each entry of a list [[{table[1]}]]"
        return "the brackets do not pair up"
    if "overwrite" in reason:
        return "this key is given twice in one table; remove one, or add the missing table heading"
    if "\\" in line:
        return "a backslash in double quotes starts an escape; write paths with / or in single quotes"
    if pair := re.fullmatch(r"""([\w-]+)\s*=\s*([^"'\[{#\s][^"'#]*?)\s*(#.*)?""", line):
        if re.fullmatch(r"[+-]?\d*,\d+|[+-]?\.\d+", pair[2]):
            return "write a number with a leading digit, a decimal point and no comma, as in 0.5"
        return f'the value needs quotes; write {pair[1]} = "{pair[2]}"'
    if bare := re.search(r"[=\[,]\s*([+-]?[\d.]+ ?[^\W\d_]+)\s*[,\]}]", line):
        return f'a value with a unit needs quotes; write "{bare[1]}"'
    if line.count('"') % 2:
        return "a closing quote is missing"
    if re.match(r"[\w-]+\s*:", line):
        return "write key = value, with = in place of the colon"
    return f"not valid TOML ({reason[:1].lower()}{reason[1:]})"
