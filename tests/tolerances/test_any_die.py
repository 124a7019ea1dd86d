from dataclasses import replace

import numpy as np
import pytest
import skrf
from scipy import optimize

import sawbench
from sawbench import Die, Limits, Passband, Port, Space, Stopband, Track, Transducer
from sawbench.analysis import judge
from sawbench.analysis.limits import Termination
from sawbench.design.assessment.robustness import robustness_of
from sawbench.geometry import Lumped, Parasitics
from sawbench.materials.substrate import Provenance
from sawbench.models.model import Model
from sawbench.tolerances import Tolerances
from sawbench.tolerances.headroom import headroom
from sawbench.tolerances.screening import Screening
from sawbench.tolerances.sliding import REACH
from sawbench.tolerances.spread import Case, device_for, random_parts, settled
from sawbench.tolerances.trial import Trial, judge_cases
from tests.tolerances.test_study import FIXED, LINE, REJECTION, SKIRT, WEAK, line_rejection, small_filter, study

pytestmark = pytest.mark.filterwarnings("ignore::sawbench.errors.ValidityWarning")

IDEAL = Model.select(ideal=True)


def line(first, second, pitch=8.1e-6):
    ends = (Transducer.from_pattern("++--" * 10, nodes=nodes, pitch=pitch) for nodes in (first, second))
    return Track(aperture=2e-3, elements=(next(ends), Space(3e-4), next(ends)))


def die(tracks, *nodes, parts=()):
    ports = tuple(Port(nodes=pair) for pair in nodes)
    return Die(substrate=replace(WEAK, velocity=3240.0, k2=0.01), tracks=tracks, ports=ports, parts=parts)


def simulated(part, frequencies, limits, pins=False):
    sweep = skrf.Frequency.from_f(frequencies, unit="Hz")
    network, each = (sawbench.simulate(part, sweep, ideal=True, pins=each) for each in (False, pins))
    return [check.margin for check in judge(network, limits, pins=each if pins else None).checks]


def test_interpolation_of_two_tracks_with_a_balanced_port_gives_the_balance_of_each_part():
    tracks = line(("in", "gnd"), ("a", "gnd")), line(("a", "gnd"), ("p", "m"))
    parts = Lumped(("p", "gnd"), "C", 2e-12), Lumped(("m", "gnd"), "C", 5e-12)
    device = die(tracks, ("in", "gnd"), ("p", "m"), parts=parts)
    band = Passband(98e6, 102e6, max_loss=80, phase_balance=0.1)
    limits = Limits(passbands=(band,), output=Termination(balanced=True))
    result = study(device, limits, replace(FIXED, velocity=1e-3, k2=0.1, matching=0.1), samples=50, ideal=True)
    assert result.interpolation_error is not None
    assert result.margins[:, 1].std() > 1e-4
    for part, margins in zip(result.parts[-3:], result.margins[-3:], strict=True):
        assert margins == pytest.approx(simulated(device_for(device, part), result.frequencies, limits, True), abs=1e-3)


def test_a_duplexer_is_judged_on_both_paths_and_their_isolation():
    tracks = line(("tx", "gnd"), ("ant", "gnd")), line(("ant", "gnd"), ("rx", "gnd"), 6.75e-6)
    device = die(tracks, ("tx", "gnd"), ("ant", "gnd"), ("rx", "gnd"))
    paths = [Limits(passbands=(Passband(at - 1e6, at + 1e6, max_loss=60, isolation=40),)) for at in (100e6, 120e6)]
    result = study(device, paths, replace(FIXED, velocity=1e-3), samples=2, ideal=True)
    part = device_for(device, result.parts[0])
    assert result.margins[0] == pytest.approx(np.ravel([simulated(part, result.frequencies, each) for each in paths]))


@pytest.mark.parametrize("asking", [0, 1])
def test_what_either_path_of_a_duplexer_asks_of_the_die_counts(asking):
    tracks = line(("tx", "gnd"), ("ant", "gnd")), line(("ant", "gnd"), ("rx", "gnd"), 6.75e-6)
    device = die(tracks, ("tx", "gnd"), ("ant", "gnd"), ("rx", "gnd"))
    paths = [Limits(passbands=(Passband(at - 1e6, at + 1e6, max_loss=60),)) for at in (100e6, 120e6)]
    paths[asking] = replace(paths[asking], frequency_tolerance=0.003, min_yield=0.9)
    result = study(device, paths, replace(FIXED, velocity=None), samples=2, ideal=True)
    assert (result.tolerances.velocity, result.limits.min_yield) == (0.003, 0.9)


def test_the_yield_of_a_design_follows_the_doubt_that_its_substrate_states():
    def doubt(share):
        stated = (Provenance("k2", "user", "", doubt=share * LINE.substrate.k2),)
        part = replace(LINE, substrate=replace(LINE.substrate, provenance=stated))
        return robustness_of([SKIRT], part, IDEAL).estimate.tolerances.k2

    assert [doubt(0.1), doubt(0.3)] == pytest.approx([0.1, 0.3])


def test_a_band_is_judged_over_its_own_temperatures_alone():
    (skirt,) = SKIRT.stopbands
    limits = replace(SKIRT, stopbands=(skirt, replace(skirt, temperature=(20.0, 30.0))), temperature=(15.0, 40.0))
    result = study(LINE, limits, FIXED, samples=1, ideal=True)
    expected = [line_rejection(1 / (1 - colder * 100e-6)) - REJECTION for colder in (10, 5)]
    assert result.margins[0] == pytest.approx(expected, abs=0.03)


def test_a_thinned_sweep_to_6_ghz_gives_the_margins_of_the_whole_one():
    ladder = sawbench.load_device("ladder")
    stopbands = Stopband(0.0, 840e6, attenuation=20), Stopband(990e6, 6e9, attenuation=10)
    limits = Limits(passbands=(Passband(915e6, 930e6, max_attenuation=3),), stopbands=stopbands)
    trial, case = Trial.of(ladder, [limits], Model.select(), None), Case(25.0, velocity=2e-3, thickness=0.05)
    whole = replace(trial, frequencies=np.linspace(0, 6e9, 60_001))
    assert len(trial.frequencies) < 15_000
    assert judge_cases(trial, [case]).margins == pytest.approx(judge_cases(whole, [case]).margins, abs=0.05)


def test_the_doubts_leave_the_draws_of_manufacture_as_they_were():
    parts = random_parts(Tolerances(velocity=3.0e-4, line_width=0, k2=0.3, anisotropy=0.06), LINE, 4000, 7)
    assert [part.velocity for part in parts[:3]] == pytest.approx(
        np.random.default_rng(7).normal(0, 1e-4, (3, 3))[:, 0]
    )
    errors = np.array([(part.velocity, part.k2, part.anisotropy) for part in parts]) / [1e-4, 0.1, 0.02]
    assert np.cov(errors.T) == pytest.approx(np.eye(3), abs=0.07)


def test_the_default_doubt_reaches_the_other_set_of_constants():
    device = replace(LINE, substrate=sawbench.load_substrate("LiTaO3-X112Y"))
    assert device.substrate.k2 * (1 - settled(Tolerances(), device, SKIRT).k2) == pytest.approx(0.0069)


def test_screening_counts_the_parts_below_the_velocity_that_breaks_the_limit():
    fastest = optimize.brentq(lambda error: line_rejection(1 + error) - REJECTION, 0, 1e-3)
    screening = Screening(Trial.of(LINE, [SKIRT], IDEAL, replace(FIXED, velocity=450e-6), REACH))
    estimate, stands = screening.estimate(), {each.cause: each for each in headroom(screening)}
    drawn = np.array([part.velocity for part in random_parts(estimate.tolerances, LINE, 1000, 0)])
    assert estimate.fraction == pytest.approx(np.mean(drawn < fastest), abs=0.015)
    assert stands["velocity"].high == pytest.approx(fastest, rel=0.08)
    assert stands["velocity"].flagged
    assert not stands["k2"].flagged


def test_screening_agrees_with_a_study_and_its_headroom_with_a_simulation():
    limits = Limits(passbands=(Passband(98.5e6, 100.5e6, max_loss=30.0),), stopbands=(Stopband(108e6, 120e6, 1.0),))
    device, tolerances = small_filter(), Tolerances(velocity=2e-3, k2=0.2, line_width=0, thickness=0, anisotropy=0)
    loss, depth = (check.value for check in Trial.of(device, [limits], IDEAL, None).nominal[0].checks)
    limits = Limits(
        passbands=(replace(limits.passbands[0], max_loss=loss + 0.4),),
        stopbands=(replace(limits.stopbands[0], rejection=depth - 0.7),),
    )
    screening = Screening(Trial.of(device, [limits], IDEAL, tolerances, REACH))
    full = study(device, limits, tolerances, ideal=True)
    assert 0.2 < full.fraction < 0.95
    assert screening.estimate().fraction == pytest.approx(full.fraction, abs=0.015)
    most = headroom(screening)[0].high
    for factor, met in ((0.98, True), (1.1, False)):
        leaky = replace(device, parasitics=Parasitics(feedthrough=factor * most))
        assert (min(simulated(leaky, full.frequencies, limits)) >= 0) == met
