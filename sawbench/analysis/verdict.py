"""The outcome of judging a response against limits."""

from dataclasses import dataclass
from typing import Literal

from sawbench.analysis.limits import Band

Quantity = Literal["ripple", "max_loss", "phase_ripple", "delay_ripple", "rejection"]


@dataclass(frozen=True)
class Check:
    """One limit against what was found. Values are in dB, rad or s, as in the band's own field."""

    key: str
    """The band as a file names it: `passband[0]`."""
    band: Band
    quantity: Quantity
    limit: float
    value: float | None
    """None where the data does not cover the band, which never passes."""
    frequency: float | None = None
    """Where the value is worst, in Hz."""

    @property
    def margin(self) -> float | None:
        """Room left, in the unit of the limit; negative when the limit is missed."""
        if self.value is None:
            return None
        return self.value - self.limit if self.quantity == "rejection" else self.limit - self.value

    @property
    def passed(self) -> bool:
        return self.margin is not None and self.margin >= 0


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]
    loss: float | None
    """Insertion loss in dB at the highest point of all passbands."""
    transition_peak: float | None = None
    """Highest level outside every band, in dB above the highest point of all passbands."""
    warnings: tuple[str, ...] = ()
    conditions: str = ""
    """Set where the checks hold for more than the nominal response: "worst case over -40 to 85 degC"."""

    @property
    def passed(self) -> bool:
        return self.loss is not None and all(check.passed for check in self.checks)

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if not check.passed)

    def __str__(self) -> str:
        missed = ", ".join(f"{check.key}.{check.quantity}" for check in self.failures)
        conditions = f" ({self.conditions})" if self.conditions else ""
        if self.passed:
            return f"Specification met{conditions}; insertion loss {self.loss:.2f} dB"
        return f"SPECIFICATION MISSED{conditions}: {missed or 'the data covers no passband'}"

    def __bool__(self) -> bool:
        return self.passed
