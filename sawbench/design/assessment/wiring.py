"""The mask that a design is delivered with, and the strays that it adds to the die."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from sawbench.design.spec import Layout, Spec
from sawbench.errors import InputError
from sawbench.geometry import Die, Parasitics
from sawbench.geometry.die import ROOM_TEMPERATURE, AnyDie
from sawbench.geometry.strays import Strays
from sawbench.layout import MaskOptions, die_size
from sawbench.layout.strays.extraction import extract_strays
from sawbench.models.effects import IDEAL
from sawbench.models.model import Model

_BESIDE_A_COLUMN = 1.8
"""In pads: the ground rail and a lead, with their gaps."""


def mask_options(layout: Layout, die: Die | None = None) -> MaskOptions:
    """Return those of the delivered mask, which are also those that its strays come from.

    The tracks of a `die` that has several are placed so that its outline keeps `max_length` too, if they allow that.
    """
    options = MaskOptions(min_line=layout.min_line_width, max_width=layout.max_width)
    if die is None or len(die.tracks) < 2 or not layout.max_length:
        return options
    one_column = die.length + 2 * options.margin + _BESIDE_A_COLUMN * options.pad_size
    return replace(options, max_length=max(layout.max_length, one_column))


def overhang_warnings(layout: Layout, die: Die) -> Iterator[str]:
    """`max_length` limits the electrodes, but is often taken from a package."""
    if layout.max_length:
        with suppress(InputError):  # a mask that cannot be drawn has its own warning
            length = die_size(die, options := mask_options(layout, die))[0]
            if die.length <= layout.max_length < length <= (options.max_length or length):  # else the mask says so
                yield (
                    f"the die is {length * 1e3:.3g} mm long with its absorbers and margins, as layout.max_length "
                    "limits only the electrodes; if that is the package's length, take off what lies around them"
                )


def counts_strays(spec: Spec, model: Model) -> bool:
    return spec.layout.strays and not model.effects <= IDEAL


def with_strays(spec: Spec, die: AnyDie, model: Model) -> AnyDie:
    """Return the die with the strays of its own mask, or with none if the specification or an ideal model says so."""
    if not counts_strays(spec, model):
        return replace(die, strays=Strays())
    drawn = replace(die.bare(), strays=Strays(), parasitics=Parasitics(), sweep=None, temperature=ROOM_TEMPERATURE)
    return replace(die, strays=_extracted(drawn, spec.layout))


@lru_cache(maxsize=8)
def _extracted(die: Die, layout: Layout) -> Strays:
    return extract_strays(die, mask_options(layout, die), wafer=layout.wafer)
