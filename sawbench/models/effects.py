"""The second-order effects that a model can include, each with its own switch."""

from dataclasses import dataclass
from enum import StrEnum


class Effect(StrEnum):
    PROPAGATION_LOSS = "propagation-loss"
    ELECTRODE_RESISTANCE = "electrode-resistance"


@dataclass(frozen=True)
class EffectStatus:
    """One row of the account of what a result includes."""

    name: str
    included: bool
    note: str = ""
