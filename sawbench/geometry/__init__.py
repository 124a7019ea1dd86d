"""Transducers, their weighting, and the Device that holds them."""

from sawbench.geometry.device import Device, Sweep
from sawbench.geometry.elements import Space, Transducer
from sawbench.geometry.ports import Part, Port, Transformer

__all__ = ["Device", "Part", "Port", "Space", "Sweep", "Transducer", "Transformer"]
