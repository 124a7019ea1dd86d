"""Where does the passband ripple come from? Steffen and Nyffeler's question, asked of synthetic data.

Their filter was designed with a flat top, and came back with ripple that they put down to reflections at the ends
of the transducers. Their measurement is not available as numbers, so this data is synthetic: the ideal filter, with
one echo from the far end of each transducer, slightly weaker coupling, cables and noise.
"""

from dataclasses import replace

import numpy as np
import skrf

import sawbench
from sawbench import fit_device

designed = sawbench.load_device("steffen-nyffeler-90")
substrate = designed.substrate
echoes = tuple(sawbench.Echo(each.length / substrate.velocity, -36.0, 1.0) for each in designed.transducers)
made = replace(designed, substrate=replace(substrate, k2=0.995 * substrate.k2), echoes=echoes)

data = sawbench.simulate(made, skrf.Frequency(70, 110, 801, "MHz"), ideal=True)
noise = np.random.default_rng(1).normal(size=(*data.s.shape, 2)) @ [1, 1j] * 1e-4 / np.sqrt(2)
data.s = data.s * np.exp(-2j * np.pi * data.f * 5e-9)[:, None, None] + noise

fit = fit_device(designed, data, ideal=True, synthetic=True)
print("Causes of the discrepancy in the synthetic data:")
for cause in fit.causes:
    print(f"{cause.share:4.0%} {cause.title}: {cause.text}")
print(f"{fit.unexplained:4.0%} unexplained")
