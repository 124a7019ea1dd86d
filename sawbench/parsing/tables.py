"""Schemas for the tables of a file, whose failures name the key and the remedy."""

from collections.abc import Callable
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from sawbench.errors import InputError, suggestion
from sawbench.parsing import units
from sawbench.parsing.units import Dimension, parse_quantity, show

T = TypeVar("T")

UNKNOWN_KEY = "is not a known key here"


class Table(BaseModel):
    """The keys of one table. A table inside it is a field with `PlainValidator(its reader)`.

    An optional key defaults to None and is left out of `given()`, so real defaults and ranges live in the
    value types alone.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def read(cls, data: object) -> Self:
        try:
            return cls.model_validate(require_table(data))
        except ValidationError as error:
            # A misspelled or misplaced key also leaves one missing, which is the less useful news.
            details = min(
                error.errors(),
                key=lambda each: (each["type"] != "extra_forbidden", each["type"] == "missing"),
            )
            raise _input_error(details, cls.known()) from None

    @classmethod
    def known(cls) -> list[str]:
        """Return the keys as a file spells them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def maker(cls, value_type: Callable[..., T]) -> Callable[[object], T]:
        """Return a reader that passes this table's keys to a value type with the same field names."""
        return lambda data: value_type(**cls.read(data).given())

    def given(self, but: tuple[str, ...] = ()) -> dict[str, Any]:
        """Return the values that the file gave, by field name."""
        return {name: getattr(self, name) for name in self.model_fields_set if name not in but}


def require_table(data: object) -> dict[str, Any]:
    if isinstance(data, list):
        raise InputError("must be one table, not a list; head it with single brackets")
    if not isinstance(data, dict):
        raise InputError(f"= {show(data)} must be a table of keys and values")
    return data


def under(key: str, read: Callable[[Any], T], value: object) -> T:
    """Return `read(value)`, with `key` put in front of the key of any error."""
    try:
        return read(value)
    except InputError as error:
        raise _nested(error, key) from None


def read_list(read: Callable[[Any], T], data: object, remedy: str) -> tuple[T, ...]:
    if not isinstance(data, list):
        raise InputError(f"must be a list; {remedy}")
    return tuple(under(f"[{index}]", read, entry) for index, entry in enumerate(data))


def list_of(read: Callable[[Any], object], remedy: str) -> PlainValidator:
    return PlainValidator(lambda data: read_list(read, data, remedy))


def quantity(dimension: Dimension) -> PlainValidator:
    return PlainValidator(lambda value: parse_quantity(value, dimension))


def read_count(value: object) -> int:
    number = parse_quantity(value, units.NUMBER)
    if not number.is_integer():
        raise InputError(f"= {show(value)} must be a whole number")
    return int(number)


def read_string(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"= {show(value)} must be text in quotes")
    return value


def read_word(value: object) -> str:
    """Read one of a set of lower-case names, however it is capitalised."""
    return read_string(value).strip().lower()


def read_switch(value: object) -> bool:
    words = {"true": True, "yes": True, "false": False, "no": False, "none": False}
    if (word := str(value).strip().lower()) not in words:
        raise InputError(f"= {show(value)} must be true or false")
    return words[word]


Switch = Annotated[bool, PlainValidator(read_switch)]
Count = Annotated[int, PlainValidator(read_count)]
Text = Annotated[str, PlainValidator(read_string)]
Word = Annotated[str, PlainValidator(read_word)]
Number = Annotated[float, quantity(units.NUMBER)]
Fraction = Annotated[float, quantity(units.FRACTION)]
Frequency = Annotated[float, quantity(units.FREQUENCY)]
Length = Annotated[float, quantity(units.LENGTH)]
Time = Annotated[float, quantity(units.TIME)]
Level = Annotated[float, quantity(units.LEVEL)]
Angle = Annotated[float, quantity(units.ANGLE)]
Temperature = Annotated[float, quantity(units.TEMPERATURE)]
Resistance = Annotated[float, quantity(units.RESISTANCE)]


def _nested(error: InputError, key: str) -> InputError:
    if error.key.startswith("[") and not error.file:
        return InputError(error.problem, key + error.key)
    return error.within(key)


def _input_error(details: ErrorDetails, known: list[str]) -> InputError:
    key = str(details["loc"][0])
    if isinstance(cause := details.get("ctx", {}).get("error"), InputError):
        return _nested(cause, key)
    if details["type"] == "extra_forbidden":
        return InputError(f"{UNKNOWN_KEY}; {suggestion(key[:80], known)}", key[:80])
    if details["type"] == "missing":
        return InputError(f"is missing; add {key} = ...", key)
    return InputError(f"= {show(details['input'])} cannot be used: {details['msg'].lower()}", key)
