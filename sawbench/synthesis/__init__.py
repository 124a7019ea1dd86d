"""Approximation engines on plain arrays, in the conventions of scipy.signal."""

from sawbench.synthesis.fir import FirResult
from sawbench.synthesis.least_squares import wls

__all__ = ["FirResult", "wls"]
