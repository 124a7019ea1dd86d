"""A 20th-order bandpass ladder whose passband rises by 2 dB, with 50 dB below it and 70 dB above.

The touch points next to the band's edges have order 4, which calms the ripple there. The ladder is then
redesigned for inductors with a Q of 300.
"""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from sawbench.synthesis import Rejection, ladder_for, redesign, touch_point_rational


def least_loss(f):
    return 0.3 + 2 * (80e6 - f) / 20e6


def most_loss(f):
    return least_loss(f) + 0.1


stopbands = [Rejection(58e6, 50, (2,)), Rejection(82.5e6, 70, (2, 2))]
function = touch_point_rational(20, (60e6, 80e6), least_loss, most_loss, stopbands, orders=[4, *[2] * 13, 4])
design = ladder_for(function, source=50.0)
below, above = function.stop_margins
print(f"Ripple {function.ripple:.3f} dB about the slope; stopband margins {below:.2f} and {above:.2f} dB")
print(f"The ladder is within {design.error:.0e} dB of that function; its load is {design.ladder.load:.2f} ohm")
for arm in design.ladder.arms:
    inductor = f"{arm.inductance * 1e9:9.3f} nH" if arm.inductance else ""
    capacitor = f"{arm.capacitance * 1e12:9.3f} pF" if arm.capacitance else ""
    print(f"{arm.connection:7}{inductor:13}{capacitor}")

band = np.linspace(60e6, 80e6, 161)
lossy = replace(design.ladder, inductor_q=300)
stops = np.array([np.linspace(50e6, 58e6, 161), np.linspace(82.5e6, 92e6, 161)])
redone = redesign(lossy, band, function.loss(band), stopband=(stops.ravel(), np.repeat([50, 70], 161)))
spoilt = np.ptp(lossy.loss(band) - function.loss(band))
print(f"A Q of 300 bends the passband by {spoilt:.2f} dB")
print(f"Redesign leaves {2 * redone.error:.2f} dB of that, at {redone.flat_loss:.1f} dB of flat loss")
below, above = (redone.ladder.loss(np.linspace(*edges, 2001)).min() for edges in ((40e6, 58e6), (82.5e6, 110e6)))
print(f"Its stopbands have {below:.1f} and {above:.1f} dB")

figure = Figure(figsize=(12, 4.5), layout="constrained")
whole, passband = figure.subplots(1, 2)
f = np.linspace(45e6, 100e6, 5501)
for label, ladder in (("Lossless", design.ladder), ("Q = 300", lossy), ("Q = 300, redesigned", redone.ladder)):
    whole.plot(f / 1e6, -ladder.loss(f), label=label)
    passband.plot(f / 1e6, -ladder.loss(f))
whole.hlines([-50, -70], [45, 82.5], [58, 100], "k", "dashed", label="Bounds")
passband.plot(band / 1e6, -least_loss(band), "k--", band / 1e6, -most_loss(band), "k--", linewidth=0.7)
whole.set(xlabel="Frequency (MHz)", ylabel="Gain (dB)", xlim=(45, 100), ylim=(-110, 5))
passband.set(xlabel="Frequency (MHz)", ylabel="Gain (dB)", xlim=(59, 81), ylim=(-9, 0))
figure.legend(loc="outside upper center", ncols=4)
figure.savefig("sloped_ladder.png")
print("Wrote sloped_ladder.png")
