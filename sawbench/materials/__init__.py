"""Substrates and metals, and the catalogue that ships with the package."""

from sawbench.materials.catalogue import load_metal, load_substrate
from sawbench.materials.metal import Metal
from sawbench.materials.substrate import Substrate

__all__ = ["Metal", "Substrate", "load_metal", "load_substrate"]
