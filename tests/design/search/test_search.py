import numpy as np
import pytest
from scipy.optimize import lsq_linear

from sawbench.analysis import Passband, Stopband, judge_response
from sawbench.analysis.readings import BAND_QUANTITIES
from sawbench.analysis.signals import Signals
from sawbench.design import Spec
from sawbench.design.search import descent
from sawbench.design.search.descent import Problem, least_squares, minimax
from sawbench.design.search.misses import Misses
from sawbench.design.search.sampling import sample_frequencies
from sawbench.design.search.starts import Search, generator
from sawbench.materials import load_substrate
from sawbench.workers import mapper

SUBSTRATE = load_substrate("LiTaO3-42YX")


def two_poles(frequencies, width=30e6):
    s = 2j * (frequencies - 900e6) / width
    s21 = 0.9 / (s**2 + 1.2 * s + 1)
    reflection = (s**2 + 0.1) / (s**2 + 1.2 * s + 1)
    return Signals(frequencies, s21, (reflection, reflection), ((s21, -s21 * (1.05 + 0.1 * s)),), 1e-3 * s21)


def spec_with(key, limit, **more):
    stop = {key: limit} if key in ("rejection", "attenuation") else {"rejection": 1.0}
    passband = Passband(890e6, 911e6, **({} if key in stop else {key: limit}))
    return Spec(substrate=SUBSTRATE, passbands=(passband,), stopbands=(Stopband(0, 850e6, **stop),), **more)


@pytest.mark.parametrize("key", BAND_QUANTITIES)
def test_a_miss_changes_sign_where_the_verdict_does(key):
    dense = two_poles(np.linspace(0, 1e9, 20001))
    traces = {"reflections": dense.reflections, "pins": dense.pins, "leakage": dense.leakage}
    checks = judge_response(dense.frequencies, dense.s21, spec_with(key, 1.5), **traces).checks
    [check] = [each for each in checks if each.quantity == key]
    for factor in (0.97, 1.03):
        spec = spec_with(key, check.value * factor)
        frequencies = sample_frequencies([spec], 0.1e6, 1e6, 0.1)
        terms = Misses(spec, frequencies).terms(two_poles(frequencies))
        worst = max(term.misses.max() for term in terms if term.quantity == key)
        assert (worst > 0) == ((factor > 1) == check.is_minimum)


def test_bands_are_sampled_out_to_their_drift():
    frequencies = sample_frequencies([spec_with("ripple", 1.0, frequency_tolerance=1e-3)], 1e6, 1e6, 0.1)
    assert frequencies[-1] == pytest.approx(911e6 / 0.999) and len(frequencies) < 80
    assert frequencies[frequencies < 870e6][-1] == pytest.approx(850e6 / 0.999)


def test_slopes_of_the_response_give_those_of_the_misses():
    spec = spec_with("ripple", 1.0)
    misses = Misses(spec, frequencies := sample_frequencies([spec], 1e6, 1e6, 0.1))
    here, there = (Signals(frequencies, two_poles(frequencies, width).s21) for width in (30e6, 30.0001e6))
    found = misses.jacobian(here, Signals(frequencies, (there.s21 - here.s21)[None] * 1e4))
    assert found[:, 0] == pytest.approx((misses(there) - misses(here)) * 1e4, abs=1e-3)


@pytest.mark.parametrize("most", [150, 0], ids=["slsqp", "levels"])
def test_minimax_finds_the_chebyshev_polynomial(most, monkeypatch):
    monkeypatch.setattr(descent, "_MOST_FOR_SLSQP", most)
    t = np.cos(np.linspace(0, np.pi, 61))

    def misses(x):
        error = 8 * (t**4 - x @ t ** np.arange(4)[:, None])
        return np.concatenate([error, -error], axis=-1)

    problem = Problem(misses, np.full(4, -5.0), np.full(4, 5.0))
    best = minimax(problem, least_squares(problem, np.zeros(4), 20).x, 60)
    assert best.worst == pytest.approx(1.0, abs=0.02) and best.x == pytest.approx([-1 / 8, 0, 1, 0], abs=0.01)


def test_least_squares_reaches_the_bounded_optimum_of_coupled_variables_in_a_few_steps():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(40, 12)) + 3 * random.normal(size=(40, 1))
    wanted = matrix @ random.uniform(-1, 2, 12)
    both = np.vstack([matrix, -matrix])
    problem = Problem(lambda x: both @ x - np.append(wanted, -wanted), np.zeros(12), np.ones(12), lambda _: both)
    best = lsq_linear(matrix, wanted, (0, 1), method="bvls")
    assert least_squares(problem, np.zeros(12), 10, 0.0).excess(0.0) == pytest.approx(2 * best.cost, rel=1e-3)


def test_a_variable_with_equal_bounds_is_held():
    problem = Problem(lambda x: (x - 2) ** 2, np.array([0.5, -9]), np.array([0.5, 9]))
    assert least_squares(problem, np.zeros(2), 30, 0.0).x == pytest.approx([0.5, 2], abs=0.3)
    assert minimax(problem, np.zeros(2), 30).x[0] == 0.5


def test_starts_are_the_same_on_any_number_of_workers():
    found = []
    for workers in (1, 2):
        with mapper(workers, None) as run:
            search = Search(run)
            found.append([each.random() for each in search.each("", generator, 7, range(3))])
    assert found[0] == found[1] and len(set(found[0])) == 3


def test_past_the_deadline_the_first_result_is_still_returned():
    assert Search(deadline=0.0).each("", pow, 2, range(5)) == [1]
