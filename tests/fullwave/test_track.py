import pickle

import numpy as np
import pytest

from sawbench import InputError, load_metal, load_substrate, solve_cell
from sawbench.fullwave import track
from sawbench.fullwave.electrodes import Plating
from sawbench.fullwave.track import GROUND, Gap, Run, Section

WAVELENGTH = 2e-6
PITCH = WAVELENGTH / 2
AL, LEAKY = load_metal("al"), load_substrate("LiTaO3-42YX")
SPEEDS = np.linspace(3800, 4500, 36)


def section(name, height, *parts):
    return Section(load_substrate(name).stack, Plating.of(AL, height * WAVELENGTH), parts)


def admittance(track_section, *speeds):
    jobs = track.plan(track_section, np.array(speeds) / WAVELENGTH)
    return track.collect(track_section, jobs, [track.solve(track_section, job) for job in jobs]) * WAVELENGTH


def test_a_delay_line_of_split_fingers_has_the_conductance_and_delay_of_its_wave():
    cell = solve_cell("LiTaO3-X112Y", PITCH / 2, 0, pattern="++--")
    one, other = Run(PITCH / 2, 80, (0, 0, GROUND, GROUND)), Run(PITCH / 2, 80, (1, 1, GROUND, GROUND))
    [y] = admittance(section("LiTaO3-X112Y", 0, one, Gap(30.3 * WAVELENGTH), other), cell.velocity)
    radiated = 2 * cell.transduction**2 * 20**2
    phase = 2 * np.pi * 30.3 * cell.velocity / cell.substrate.velocity
    assert y[0, 0].real == pytest.approx(radiated, rel=0.1)
    assert y[0, 1] == pytest.approx(radiated * np.exp(-1j * phase), rel=0.1)


def test_floating_strips_are_terminals_without_current_however_they_are_written():
    def line(*middle):
        return section("LiNbO3-128YX", 0.02, Run(PITCH, 9, (0, GROUND)), *middle, Run(1.9 * PITCH, 3))

    [wired] = admittance(line(Run(PITCH, 10, (1, GROUND, GROUND, GROUND, 0, 0, 2, GROUND, 0, 0))), 3900)
    [loose] = admittance(line(Run(PITCH, 4, (None, GROUND, GROUND, GROUND)), Run(PITCH, 6, (0, 0, None, GROUND))), 3900)
    assert loose[0, 0] == pytest.approx(1 / np.linalg.inv(wired)[0, 0], rel=1e-6)


def test_a_cut_with_a_direction_launches_the_way_that_its_cell_says():
    cell = solve_cell("langasite", PITCH, 0.02 * WAVELENGTH)
    left, right = (Run(PITCH, 6, (bar, GROUND)) for bar in (1, 2))
    gap = Gap(40 * WAVELENGTH)
    [y] = admittance(section("langasite", 0.02, left, gap, Run(PITCH, 100, (0, GROUND)), gap, right), cell.velocity)
    assert np.log(abs(y[0, 2] / y[0, 1])) == pytest.approx(100 * cell.reflection.imag, rel=0.25)


def test_jobs_travel_and_cost_is_known_beforehand():
    def cost(*parts):
        whole = section("LiTaO3-42YX", 0.08, *parts)
        jobs = track.plan(whole, np.linspace(1.5e9, 2.5e9, 201))
        assert sorted(index for job in jobs for index in job.indices) == list(range(201))
        assert pickle.loads(pickle.dumps((track.solve, whole, jobs))) == (track.solve, whole, jobs)
        return track.estimate(whole, jobs).seconds

    regular = cost(Run(PITCH, 1000, (0, GROUND)))
    assert cost(Run(PITCH, 10**6, (0, GROUND))) < 2 * regular
    assert cost(*(Run(PITCH * (1 + i / 1e4), 1, (i % 2,)) for i in range(1000))) > 100 * regular


def test_a_track_that_cannot_be_meshed_or_driven_is_refused():
    with pytest.raises(InputError, match="too thick to mesh"):
        admittance(section("GaAs", 0.5, Run(PITCH, 4, (0, GROUND))), 2800)
    with pytest.raises(InputError, match="no electrode on a terminal"):
        section("GaAs", 0.01, Run(PITCH, 4))
