"""Reading a text file in whichever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from sawbench.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 16_000_000

_NOT_UTF8 = re.compile("[\udc80-\udcff]+")

# The UTF-32 mark starts with the UTF-16 one, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def blanked(text: str) -> str:
    """Return it with a space for each character that does not print, and so could end a line or steer a terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def read_text(path: PathLike, max_bytes: int = MAX_BYTES) -> str:
    """Return the file's text with "\\n" line ends and no byte-order mark."""
    name = os.fspath(path)
    if os.path.isdir(name):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise InputError("is a folder; name a file", file=name)
    try:
        with Path(name).open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError("no such file; check the name and the folder", file=name) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=name) from None
    if len(data) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes / 1e6:g} MB; is it the right file?", file=name)
    try:
        return decode(data)
    except InputError as error:
        raise error.within(file=name) from None


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, marked or not, and otherwise Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"is not whole {encoding.upper()} text; save it again as UTF-8") from None
        text = data.decode(errors="surrogateescape")
    if "\0" in text:
        raise InputError("is not a text file; save it as plain text")
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return _western(text) if _NOT_UTF8.search(text) else text


def _western(text: str) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, unless they look like another script.

    Western text has its accents in ones and twos. A comment (after # or !) may be garbled without harm.
    """
    for number, line in enumerate(text.split("\n"), start=1):
        for run in re.findall(r"[^\x00-\x7f]+", re.split("[#!]", line, maxsplit=1)[0]):
            if _NOT_UTF8.search(run) and len(run.encode(errors="surrogateescape")) > 3:
                raise InputError(f"line {number} is in a code page that cannot be told; save the file as UTF-8")
    return _NOT_UTF8.sub(lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def _wide_encoding(data: bytes) -> str | None:
    """Tell unmarked UTF-16 and UTF-32 by the zero bytes of the first two characters."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)
