"""Time the finite-element models against the baseline B of speed.py: python benchmarks/full_wave.py [WORD ...].

The words are cell and track. To compare with sawsim, install it in an environment of its own and set SAWSIM_PYTHON to
that interpreter. It is only run and timed.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from speed import baseline

import sawbench
from sawbench.fullwave import constants, track
from sawbench.fullwave.electrodes import Plating
from sawbench.workers import mapper

WAFER, METAL, PITCH, HEIGHT = sawbench.load_substrate("LiTaO3-42YX"), sawbench.load_metal("al"), 1.085e-6, 0.08
THICKNESS = HEIGHT * 2 * PITCH
FREQUENCIES = np.linspace(3800, 4500, 201) / (2 * PITCH)
PEER = """
import json, os, sys, tempfile
from sawsim import Model, sweep
times, cell = [], dict(pitch_um=1.085, electrode_um=0.1736, start_ghz=1.75, stop_ghz=2.07)
for points in (3, 3, 13):
    start = sum(os.times()[:4])
    with tempfile.TemporaryDirectory() as folder:
        sweep(Model("sp_single_layer", points=points, **cell), os.path.join(folder, "out"))
    times.append(sum(os.times()[:4]) - start)
print(json.dumps(times[1] + (times[2] - times[1]) * (201 - 3) / 10))
"""


def cold_time(job: Callable[[], object]) -> float:
    """Return the least processor time of a few runs, each with every cache empty."""
    times = []
    for _ in range(5):
        for name, module in list(sys.modules.items()):
            for member in vars(module).values() if name.startswith(("sawbench.fullwave", "sawbench.materials")) else ():
                getattr(member, "cache_clear", lambda: None)()
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SAWBENCH_CACHE"] = folder
            start = time.process_time()
            job()
            times.append(time.process_time() - start)
    return min(times)


def cell_rows(b: float) -> Iterator[str]:
    def cell() -> sawbench.Cell:
        return sawbench.solve_cell(WAFER, PITCH, THICKNESS)

    def interpolated() -> object:
        return constants.electrode_constants(WAFER, METAL, HEIGHT)

    yield f"One cell's constants from cold: {cold_time(cell) / b:.2f} B (target 1.5 B)"
    cold, warm = cold_time(interpolated), min(timeit.repeat(interpolated, number=1000)) * 1e3
    yield f"Interpolated constants, four cells from cold: {cold / b:.2f} B; warm: {warm:.0f} us"
    sweep = cold_time(lambda: cell().admittance(FREQUENCIES))
    yield f"One cell and 201 points from cold: {sweep / b:.2f} B"
    if python := os.environ.get("SAWSIM_PYTHON"):
        lines = subprocess.run([python, "-c", PEER], check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
        ratio = json.loads(lines[-1]) / sweep
        yield f"sawsim's default mesh, from 3 and 13 points to 201: {ratio:.0f} times that (target 200)"


def track_rows(b: float) -> Iterator[str]:
    def processor() -> float:
        return sum(os.times()[:4])

    times = []
    for fingers, grating in ((101, 30), (1001, 100)):
        parts = track.Run(PITCH, grating), track.Run(PITCH, fingers, (0, track.GROUND)), track.Run(PITCH, grating)
        section = track.Section(WAFER.stack, Plating.of(METAL, THICKNESS), parts)
        start, used = time.perf_counter(), processor()
        with mapper(2, None) as run:
            jobs = track.plan(section, FREQUENCIES)
            track.collect(section, jobs, run(track.solve, section, jobs))
        times.append(time.perf_counter() - start)
        cost = track.estimate(section, track.plan(section, FREQUENCIES))
        target = "target 200 B" if len(times) == 1 else f"{times[1] / times[0]:.2f} times the first, target 1.5"
        yield (
            f"{fingers + 2 * grating} electrodes, 201 points, two cores: {times[-1] / b:.0f} B ({target}); "
            f"processor {processor() - used:.0f} s, estimated {cost.seconds + cost.setup:.0f} s"
        )
    own, worker = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    gigabytes = (own + 2 * worker) / (1e9 if sys.platform == "darwin" else 1e6)
    yield f"Memory of all three processes: {gigabytes:.2f} GB (target 2)"


def main() -> None:
    wall, wavenumbers, positions = baseline(), np.linspace(1e5, 2e5, 10_001), np.arange(800) * 1e-5
    # On a busy machine the two differ, and each row is held against its own kind.
    processor = cold_time(lambda: np.exp(-1j * np.outer(wavenumbers, positions)) @ np.ones(800))
    print(f"B = {wall:.3f} s by the clock, {processor:.3f} s of processor time")
    for name, rows, b in (("track", track_rows, wall), ("cell", cell_rows, processor)):
        if not sys.argv[1:] or name in sys.argv[1:]:
            for row in rows(b):
                print(row, flush=True)


if __name__ == "__main__":
    main()
