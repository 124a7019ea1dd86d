import numpy as np
import pytest

from sawbench.analysis.response import group_delay, level_db, unwrapped_phase


def test_an_exact_zero_has_a_finite_level():
    assert level_db(np.array([0.1j, 0])) == pytest.approx([-20, -400])


def test_a_chirp_has_a_delay_that_rises_in_a_straight_line():
    f = np.linspace(60e6, 80e6, 801)
    middles, delay = group_delay(f, unwrapped_phase(f, np.exp(-1j * np.pi * 1e-13 * f**2)))
    assert delay == pytest.approx(1e-13 * middles, rel=1e-6)


def test_noise_on_two_points_that_nearly_coincide_does_not_slip_the_phase():
    f = np.concatenate([np.linspace(69e6, 70e6, 201), np.linspace(70e6 + 1, 71e6, 78)])
    phase = -2 * np.pi * (f - f[0]) * 3e-6 + np.where(f == 70e6, 0.01, 0)
    assert unwrapped_phase(f, np.exp(1j * phase)) == pytest.approx(phase, abs=1e-9)
