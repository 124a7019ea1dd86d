"""How the limits of a specification are shared out among the causes of error."""

import math
from dataclasses import dataclass

from sawbench.analysis import Limits, Passband

DB_PER_RIPPLE = 40 / math.log(10)
"""A relative error of +-x is this many times x in dB, peak to peak."""

DEFAULT_RIPPLE = 1.0
"""What the design aims at, in dB, in a passband that states no ripple."""

USED_SHARE = 0.92
"""How much of each passband limit a design plans to use."""


@dataclass(frozen=True)
class Budget:
    """The margins that one attempt at a design works to. Later attempts tighten those that proved too thin."""

    echo_share: float = 0.55
    """Share of the passband limits set aside for triple transit; the taps' own error has the rest."""
    tap_scale: float = 1.0
    echo_scale: float = 1.0
    rejection_margin: float = 1.5
    """dB."""
    loss_margin: float = 0.3
    """dB."""
    aperture_scale: float = 1.0
    """Raises the least aperture, against diffraction."""
    regeneration: float = 0.42
    """Limit on an apodized transducer's radiation conductance times the impedance it sees; a match has 0.5."""
    guard_scale: float = 1.0
    """Narrows the transitions that are left free, against a peak in them."""

    @property
    def tap_share(self) -> float:
        return USED_SHARE * (1 - self.echo_share) * self.tap_scale

    def tap_tolerance(self, band: Passband, duration: float) -> float:
        """Return the relative error allowed to taps that last `duration` seconds."""
        return self.tap_share * tolerance(band, duration / 2)

    def echo_tolerance(self, band: Passband, delay: float, tap_error: float) -> float:
        """Return the level allowed to triple transit, relative to a main signal that arrives after `delay`.

        `tap_error` is the part of their own tolerance that the taps use; triple transit may have what is left.
        """
        share = USED_SHARE - self.tap_share * min(1.0, 1.15 * tap_error)
        return share * self.echo_scale * tolerance(band, 2 * delay)


def tolerance(band: Passband, lag: float) -> float:
    """Return the relative level of a stray signal, `lag` seconds from the main one, that uses up a band's limits."""
    return min(
        math.tanh((band.ripple or DEFAULT_RIPPLE) / DB_PER_RIPPLE),
        (band.phase_ripple or math.inf) / 2,
        (band.delay_ripple or math.inf) / (2 * lag),
        0.25,
    )


def loss_limit(limits: Limits) -> float:
    return min(band.max_loss or math.inf for band in limits.passbands)
