"""Transducers, their weighting, and the Device that holds them."""

from sawbench.geometry.device import Device, Sweep
from sawbench.geometry.elements import Coupler, Grating, Shield, Space, Transducer
from sawbench.geometry.ports import Part, Port, Transformer
from sawbench.geometry.process import ComParameters, Echo, Parasitics

__all__ = [
    "ComParameters",
    "Coupler",
    "Device",
    "Echo",
    "Grating",
    "Parasitics",
    "Part",
    "Port",
    "Shield",
    "Space",
    "Sweep",
    "Transducer",
    "Transformer",
]
