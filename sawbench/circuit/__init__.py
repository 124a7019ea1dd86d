"""Matching networks around a die."""

from sawbench.circuit.lumped import matching_network

__all__ = ["matching_network"]
