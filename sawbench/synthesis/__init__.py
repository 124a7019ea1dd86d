"""Approximation engines on plain arrays, in the conventions of scipy.signal."""

from sawbench.synthesis.composite_filter import CompositeResult, composite
from sawbench.synthesis.equiripple import remez
from sawbench.synthesis.fir import FirResult
from sawbench.synthesis.flat_top import FlatResult, flat, shortest_flat
from sawbench.synthesis.iir import IirResult, wls_iir
from sawbench.synthesis.ladder import Arm, Ladder
from sawbench.synthesis.least_squares import wls
from sawbench.synthesis.linear_programming import lp
from sawbench.synthesis.orchard import chebyshev_ladder, redesign
from sawbench.synthesis.peak_weighting import peak_constrained
from sawbench.synthesis.realisation import ladder_for
from sawbench.synthesis.touch_rational import Rejection, touch_point_rational
from sawbench.synthesis.touch_taps import shortest_touch_point, touch_point

__all__ = [
    "Arm",
    "CompositeResult",
    "FirResult",
    "FlatResult",
    "IirResult",
    "Ladder",
    "Rejection",
    "chebyshev_ladder",
    "composite",
    "flat",
    "ladder_for",
    "lp",
    "peak_constrained",
    "redesign",
    "remez",
    "shortest_flat",
    "shortest_touch_point",
    "touch_point",
    "touch_point_rational",
    "wls",
    "wls_iir",
]
