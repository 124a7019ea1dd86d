"""How temperature moves a response."""

from sawbench.geometry.device import ROOM_TEMPERATURE
from sawbench.materials import Substrate


def delay_factor(substrate: Substrate, temperature: float) -> float:
    """Return the factor on every delay, expansion included, at a temperature in degrees Celsius."""
    rise = temperature - ROOM_TEMPERATURE
    return max(0.1, 1 + rise * ((substrate.tcd or 0.0) + rise * (substrate.tcd2 or 0.0)))
