"""How a surface wave travels."""

import math

import numpy as np

from sawbench.arrays import RealArray
from sawbench.materials import Substrate

NEPERS_PER_DB = math.log(10) / 20


def attenuation(substrate: Substrate, frequencies: RealArray) -> RealArray:
    """Return the amplitude loss in neper/m. A coefficient that the substrate lacks counts as zero."""
    gigahertz = frequencies / 1e9
    db_per_microsecond = gigahertz * ((substrate.viscous_loss or 0.0) * gigahertz + (substrate.air_loss or 0.0))
    return np.asarray(db_per_microsecond * (1e6 * NEPERS_PER_DB / substrate.velocity))
