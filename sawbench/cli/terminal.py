"""Printing. Results go to standard output, all else to standard error, and nothing is read as markup."""

import errno
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from sawbench.errors import InputError, ValidityWarning
from sawbench.parsing.text import blanked

MISSED = 1
BAD_INPUT = 2
FAULT = 3

_COLOURS = {"met": "green", "MISSED": "bold red", "unconfirmed": "yellow", "AT RISK": "yellow"}
_failures: list[OSError] = []


def say(line: str = "") -> None:
    write(blanked(line) + "\n")


def note(line: str) -> None:
    _write(sys.stderr, blanked(line) + "\n")


def write(text: str) -> None:
    """Print text as it is, such as JSON."""
    _write(sys.stdout, text)


def _write(stream: TextIO, text: str) -> None:
    """A stream that fails is put aside, so that the run still writes its files."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if stream is sys.stdout and error.errno not in (errno.EPIPE, errno.EINVAL):
            _failures.append(error)
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def checked_output() -> Iterator[None]:
    """End the block with an InputError if results could not be printed, unless their reader had merely left."""
    _failures.clear()
    try:
        yield
    finally:
        if _failures:
            raise InputError(f"cannot be written: {_failures[0].strerror}", file="standard output")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[str] = ()) -> None:
    """Print a table; the columns headed by a name in `right` are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        grid.add_column(Text(heading), justify="right" if heading in right else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(blanked(cell), _COLOURS.get(cell, "")) for cell in row))
    # In a pipe a row stays on one line, so that it can be searched.
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as capture:
        console.print(grid)
    write("".join(line.rstrip() + "\n" for line in capture.get().splitlines()))


@contextmanager
def validity_warnings() -> Iterator[list[str]]:
    """Give a list that holds, once the block ends, each ValidityWarning raised in it."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ValidityWarning)
        yield messages
    for each in caught:
        if not issubclass(each.category, ValidityWarning):
            warnings.showwarning(each.message, each.category, each.filename, each.lineno)
        elif str(each.message) not in messages:
            messages.append(str(each.message))


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print a ValidityWarning that no command collects as a sentence, without the place in the source."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **options: Any) -> None:
        if issubclass(category, ValidityWarning):
            note(f"warning: {message}")
        else:
            usual(message, category, *place, **options)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def progress_bar(what: str = "simulations") -> Iterator[Callable[[str, int, int], None]]:
    """Give a bar on a terminal, and elsewhere one line for each stage."""
    if not sys.stderr.isatty():
        yield lambda stage, done, total: None if done else note(f"{stage}: {total:,} {what}")
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: (bar.update if done else bar.reset)(
            task, description=stage, completed=done, total=total
        )
