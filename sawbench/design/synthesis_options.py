"""The [synthesis] part of a specification."""

from dataclasses import dataclass
from typing import Literal

from sawbench.errors import require_between, require_choice


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """The engine that finds the taps, and its options."""

    method: str = "wls"
    passes: int = 10
    """The most predistortion passes after the first, undistorted design."""
    reweighting: Literal["envelope", "step", "lawson", "none"] = "envelope"
    iterations: int = 10
    """Least-squares solutions in each pass."""
    exponent: float | None = None
    """Convergence exponent of the reweighting."""
    samples: int | None = None
    """Number of frequency samples that are optimised."""

    def __post_init__(self) -> None:
        require_choice("method", self.method, ("wls",))
        require_choice("reweighting", self.reweighting, ("envelope", "step", "lawson", "none"))
        require_between("passes", self.passes, 0, 50)
        require_between("iterations", self.iterations, 1, 200)
        if self.exponent is not None:
            require_between("exponent", self.exponent, 0.05, 1.0)
        if self.samples is not None:
            require_between("samples", self.samples, 2, 1000)
