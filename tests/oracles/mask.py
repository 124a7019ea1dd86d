"""A verdict by plain numpy, from nothing but S21 and the bands."""

import numpy as np


def figures(network, limits):
    """Return each figure over its limit (1 is just met), and the highest level outside the passbands in dB."""
    f, s21 = network.f, network.s[:, 1, 0]
    level = 20 * np.log10(np.abs(s21) + 1e-30)
    inside = [(f >= band.start) & (f <= band.stop) for band in limits.passbands]
    peak = max(level[points].max() for points in inside)
    used = {}
    for i, (band, points) in enumerate(zip(limits.passbands, inside, strict=True)):
        at = f[points]
        shape = np.interp(at, *np.transpose(band.shape)) if band.shape else 0
        wanted_delay = np.interp(at, *np.transpose(band.delay)) if band.delay else 0 * at
        phase = np.unwrap(np.angle(s21[points]))
        phase += 2 * np.pi * np.cumsum(np.r_[0, np.diff(at) * (wanted_delay[1:] + wanted_delay[:-1]) / 2])
        found = {
            "max_loss": -peak,
            "ripple": np.ptp(level[points] - shape),
            "phase_ripple": np.ptp(phase - np.polynomial.Polynomial.fit(at, phase, 1)(at)),
            "delay_ripple": np.ptp(np.diff(phase) / np.diff(at)) / (2 * np.pi),
        }
        used |= {f"{key}[{i}]": value / getattr(band, key) for key, value in found.items() if getattr(band, key)}
    for i, band in enumerate(limits.stopbands):
        used[f"rejection[{i}]"] = band.rejection / (peak - level[(f >= band.start) & (f <= band.stop)].max())
    return used, level[~np.any(inside, axis=0)].max() - peak


def assert_met(network, limits):
    used, outside = figures(network, limits)
    assert {key: share for key, share in used.items() if not 0 <= share <= 1} == {}
    assert outside < 0.1
