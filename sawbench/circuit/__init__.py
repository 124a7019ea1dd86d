"""Matching networks and parasitics around a die."""

from sawbench.circuit.lumped import matching_network
from sawbench.circuit.parasitics import parasitic_network

__all__ = ["matching_network", "parasitic_network"]
