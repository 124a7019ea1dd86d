"""Options that several commands share."""

from typing import Annotated

import typer

from sawbench.errors import InputError

Model = Annotated[
    str | None,
    typer.Option("--model", metavar="MODEL", help="Device model; by default the most complete one."),
]
Ideal = Annotated[
    bool, typer.Option("--ideal", help="Leave out second-order effects. Triple transit and matching stay.")
]


def blame(error: InputError, file: object) -> InputError:
    """Name the flag that an error from the library is about, or else the file."""
    if error.key in ("model", "without") and not error.file:
        return InputError(error.problem, f"--{error.key}")
    return error.within(file=str(file))
