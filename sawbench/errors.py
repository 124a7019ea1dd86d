"""The error and the warning that sawbench raises on purpose, and the checks that raise them."""

import difflib
import math
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The command line prints it and exits with status 2.

    `key` is the path to the value at fault, spelled as in a file (`passband[0].ripple`), and `file` is where
    it was read. `problem` continues the sentence that the key starts.
    """

    def __init__(self, problem: str, key: str = "", file: str = "") -> None:
        super().__init__(problem, key, file)
        self.problem, self.key, self.file = problem, key, file

    def __str__(self) -> str:
        sentence = f"{self.key} {self.problem}" if self.key else self.problem
        return f"{self.file}: {sentence}" if self.file else sentence

    def within(self, parent: str = "", file: str = "") -> "InputError":
        """Return this error as seen from the table `parent` of `file`, unless it names its own file."""
        if self.file:
            return self
        return InputError(self.problem, ".".join(part for part in (parent, self.key) if part), file)


class ValidityWarning(UserWarning):
    """A result was computed, but part of it lies outside what the model can vouch for."""


def require_finite(key: str, value: float) -> None:
    if not math.isfinite(value):
        raise InputError(f"= {value} is not a finite number; give a real value", key)


def require_positive(key: str, value: float, unit: str = "") -> None:
    require_finite(key, value)
    if value <= 0:
        raise InputError(f"= {_quantity(value, unit)} must be greater than zero", key)


def require_between(key: str, value: float, low: float, high: float, unit: str = "") -> None:
    require_finite(key, value)
    if not low <= value <= high:
        limits = f"{_quantity(low, unit)} to {_quantity(high, unit)}"
        raise InputError(f"= {_quantity(value, unit)} is out of range; use a value from {limits}", key)


def require_choice(key: str, value: str, choices: Iterable[str]) -> None:
    known = list(choices)
    if value not in known:
        raise InputError(f'= "{value}" is not known; {suggestion(value, known)}', key)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the remedy for a misspelled name: the nearest choice, if one is near, and the whole list."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.55)
    listing = ", ".join(by_folded.values())
    return f'did you mean "{by_folded[nearest[0]]}"? Known: {listing}' if nearest else f"use one of {listing}"


def _quantity(value: float, unit: str) -> str:
    return f"{value:,} {unit}".rstrip() if isinstance(value, int) else f"{value:g} {unit}".rstrip()
