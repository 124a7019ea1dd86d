"""Flatten the gain and delay of a SAW filter, known by its .s2p file, with a stable recursive digital filter."""

import tempfile
from pathlib import Path

import numpy as np
import skrf
from scipy.signal import sosfreqz

import sawbench
from sawbench import Device, Space, Transducer
from sawbench.synthesis import wls_iir

DROOP = 4.0
"""The band to flatten is where the filter lies within this many dB of its peak."""
RATE = 40e6
"""Of the converter. It undersamples: the passband lands, mirrored, near 10 MHz."""
ALIAS = 2 * RATE
DELAY = 4
"""The samples that the equaliser may add."""

# Two uniform transducers, whose passband droops. A measured file would serve as well.
substrate = sawbench.load_substrate("LiNbO3-128YX")
pitch = substrate.velocity / 70e6 / 4
first, second = (Transducer.from_pattern("++--", 64, port=port, pitch=pitch) for port in (1, 2))
device = Device(substrate=substrate, aperture=2e-3, elements=(first, Space(0.3e-3), second))
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "filter.s2p"
    sawbench.simulate(device, skrf.Frequency(65, 74, 451, "MHz")).write_touchstone(str(path))
    network = skrf.Network(str(path))

gain = network.s_db[:, 1, 0]
strong = np.flatnonzero(gain > gain.max() - DROOP)
inside = slice(strong[0], strong[-1] + 1)
digital = (ALIAS - network.f[inside])[::-1]
# Mirroring the spectrum conjugates it. The filter's own mean delay needs no undoing, so it is taken out.
s21 = network.s[inside, 1, 0][::-1].conj()
slope = np.polyfit(digital, np.unwrap(np.angle(s21)), 1)[0]
s21 *= np.exp(-1j * slope * digital) / np.abs(s21).max()

equaliser = wls_iir(
    (12, 6),
    [digital[0], digital[-1]],
    [lambda f: 1 / np.interp(f, digital, s21)],
    [lambda f: np.abs(np.interp(f, digital, s21))],
    fs=RATE,
    delay=DELAY,
    max_radius=0.95,
    max_gain=12,
    iterations=60,
)

equalised = s21 * sosfreqz(equaliser.sos, digital, fs=RATE)[1]
print(f"Band {network.f[strong[0]] / 1e6:.2f} to {network.f[strong[-1]] / 1e6:.2f} MHz")
for name, response in (("Before", s21), ("After", equalised)):
    gain = 20 * np.log10(np.abs(response))
    delay = -np.gradient(np.unwrap(np.angle(response)), digital) / (2 * np.pi)
    print(f"{name:6} ripple {np.ptp(gain):.2f} dB, delay ripple {np.ptp(delay) * 1e9:.1f} ns")
print(f"{len(equaliser.sos)} sections, pole radius {equaliser.pole_radius:.3f}, stable: {equaliser.stable}")
print(f"Gain outside the band at most {equaliser.transition_peak:.1f} dB, largest error in it {equaliser.error:.2%}")
