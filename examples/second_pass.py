"""Design, miss on a process that differs, fit, design again, and pass. The "measurement" is synthetic."""

from dataclasses import replace

import numpy as np

import sawbench
from sawbench import Passband, Stopband, fit_device

spec = sawbench.Spec(
    substrate=sawbench.load_substrate("LiTaO3-X112Y"),
    passbands=(Passband(98e6, 102e6, ripple=0.8),),
    stopbands=(Stopband(85e6, 95.5e6, 35), Stopband(104.5e6, 115e6, 35)),
)


def as_made(design):
    """Return the response of a design's mask on a wafer that is 0.7 % slow and 8 % weak."""
    wafer = replace(spec.substrate, velocity=0.993 * spec.substrate.velocity, k2=0.92 * spec.substrate.k2)
    die = replace(design.device, substrate=wafer, parasitics=sawbench.Parasitics(input_pad=0.3e-12))
    return sawbench.simulate(die, design.network.frequency)


first = sawbench.design_filter(spec)
data = as_made(first)
first_passed = sawbench.judge(data, spec).passed
data.s = data.s + np.random.default_rng(1).normal(size=(*data.s.shape, 2)) @ [1, 1j] * 1e-4 / np.sqrt(2)

fit = fit_device(first.device, data, synthetic=True)
second = sawbench.design_filter(fit.calibration.applied_to(spec))
second_passed = sawbench.judge(as_made(second), spec).passed

print(f"First mask, synthetic die: specification {'met' if first_passed else 'missed'}")
for cause in fit.causes:
    print(f"{cause.share:4.0%} {cause.title}: {cause.text}")
print(f"Second mask, same process: specification {'met' if second_passed else 'missed'}")
