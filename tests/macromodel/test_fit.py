import numpy as np
import pytest

from sawbench.geometry import Port
from sawbench.macromodel.fit import fit_macromodel


def test_crystal_with_a_spurious_mode_gives_back_its_two_resonances():
    frequencies = np.linspace(99e6, 101e6, 4001)
    s = 2j * np.pi * frequencies
    admittance = s * 3e-12
    modes = [(100e6, 5000, 20.0), (100.4e6, 3000, 300.0)]
    for centre, q, ohms in modes:
        admittance = admittance + 1 / (ohms * (1 + 1j * q * (frequencies / centre - centre / frequencies)))
    fit = fit_macromodel(frequencies, admittance[:, None, None], [Port()], 1e6, 0.0)
    assert fit.error_db < -55
    for centre, q, _ in modes:
        pole = -centre / (2 * q) + 1j * centre
        assert np.abs(fit.die.poles - pole).min() == pytest.approx(0, abs=-0.02 * pole.real)
    everywhere = np.concatenate([np.geomspace(1, 1e12, 5000), np.linspace(50e6, 150e6, 50_000)])
    assert fit.die.admittance(everywhere).real.min() > 0
