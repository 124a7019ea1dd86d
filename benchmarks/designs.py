"""Time `sawbench design` as a whole process on every core, in the B of speed.py: python benchmarks/designs.py [WORD].

Words select rows by name. The time is the least of two runs, or of five short ones, and the memory the most that the
process and its workers hold together. A design that misses its specification misses its row.
"""

import compileall
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from speed import baseline

EXAMPLES = Path(__file__).parents[1] / "examples"
BUDGETS = {
    "if70": 25,
    "ladder-915": 60,
    "dms-915": 60,
    "duplexer-tx duplexer-rx": 150,
    "spudt-70": 250,
    "spudt-110": 250,
    "slanted-70": 250,
}
"""In B, by the names of the examples that the command is given."""
MOST_MEMORY = 1e9
LOOK_EVERY = 0.1


class Run(NamedTuple):
    seconds: float
    memory: float
    met: bool


def resident(process: psutil.Process) -> int:
    with contextlib.suppress(psutil.Error):
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    return 0


def design(names: list[str]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        files = [str(EXAMPLES / f"{name}.toml") for name in names]
        command = [sys.executable, "-m", "sawbench", "design", *files, "-o", folder]
        start, memory = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            memory = max(memory, resident(process))
            time.sleep(LOOK_EVERY)
        return Run(time.perf_counter() - start, memory, process.returncode == 0)


def main(words: list[str]) -> None:
    compileall.compile_dir(EXAMPLES.parent / "sawbench", quiet=1)  # as an installer does
    unit = baseline()
    print(f"B = {unit:.3f} s")
    for names, budget in BUDGETS.items():
        if not words or any(word in names for word in words):
            runs = [design(names.split()) for _ in range(5 if budget < 50 else 2)]
            figure, memory = min(each.seconds for each in runs) / unit, max(each.memory for each in runs)
            met = figure <= budget and memory <= MOST_MEMORY and all(each.met for each in runs)
            limits = f"at most {budget:4} B and {MOST_MEMORY / 1e6:.0f} MB"
            print(
                f"{names:28} {figure:5.0f} B {memory / 1e6:5.0f} MB  {limits}  {'met' if met else 'MISSED'}", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
