"""Where the work runs: in this process, on local cores or on a Dask cluster. Results come back in order."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any, NamedTuple

from sawbench import __version__
from sawbench.errors import InputError, require_between
from sawbench.threads import one_thread

MAX_WORKERS = 61 if os.name == "nt" else 1024
PATIENCE = 4.0
"""Seconds to wait for a scheduler, and again for its first worker."""
COLLECT_AFTER = 200_000
"""New objects. Imports and plots make many that live on, and searching them for cycles takes a tenth of a run."""

_THREADS = "OPENBLAS_NUM_THREADS"
_SPAWNING = threading.Lock()

Mapper = Callable[[Callable[[Any, Any], Any], Any, Sequence[Any]], Iterator[Any]]
"""Given (function, shared, items), yields function(shared, item) for each item."""
Progress = Callable[[str, int, int], None]
"""Takes the name of a stage, the cases done in it and their total."""


def core_count() -> int:
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, MAX_WORKERS)


def in_turn(function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterator[Any]:
    """The `Mapper` of this process alone."""
    return map(partial(function, shared), items)


@contextmanager
def mapper(workers: int | None, scheduler: str | None, ready: Sequence[str] = ()) -> Iterator[Mapper]:
    """`workers` counts this process, and None is one for each core. A scheduler brings its own.

    Given the modules `ready`, one local process starts at once, to be of use for short work too. It loads the first,
    and the others when it has nothing to do.
    """
    if scheduler is not None:
        with _cluster(scheduler) as run:
            yield run
        return
    workers = core_count() if workers is None else workers
    require_between("workers", workers, 1, MAX_WORKERS)
    if workers == 1:
        yield in_turn
        return
    pool = _Pool(workers - 1, ready)
    try:
        pool.grow(1 if ready else 0)
        yield pool.run
    except BrokenProcessPool:
        problem = f"= {workers} failed, as a process died; memory may have run out, so use fewer"
        raise InputError(problem, "workers") from None
    finally:
        pool.close()


class _Job(NamedTuple):
    task: Callable[[], Any]
    future: Future[Any]

    def settle(self, outcome: Callable[[], Any]) -> None:
        try:
            self.future.set_result(outcome())
        except Exception as error:
            self.future.set_exception(error)


class _Pool:
    """Further processes, each of which takes jobs once it has started. This one takes those that are left."""

    def __init__(self, most: int, modules: Sequence[str]) -> None:
        self._most, self._modules = most, modules
        self._waiting: SimpleQueue[_Job | None] = SimpleQueue()
        self._feeders: list[threading.Thread] = []

    def grow(self, count: int, module: str = __name__) -> None:
        # Spawned, as a fork is not safe beside the threads of a progress bar or of BLAS. Ctrl-C is the parent's.
        context = multiprocessing.get_context("spawn")
        while len(self._feeders) < min(count, self._most):
            process = ProcessPoolExecutor(1, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
            with _fresh_start():
                started = process.submit(_load, self._modules[0] if self._modules else module)
            feeder = threading.Thread(target=self._feed, args=(process, started), daemon=True)
            feeder.start()
            self._feeders.append(feeder)

    def run(self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterator[Any]:
        self.grow(len(items) - 1, function.__module__)
        jobs = deque(_Job(partial(_alone, function, shared, item), Future()) for item in items)
        for job in jobs:
            self._waiting.put(job)
        return _in_order(jobs)

    def close(self) -> None:
        with suppress(Empty):
            while True:
                self._waiting.get_nowait()
        for _ in self._feeders:
            self._waiting.put(None)
        for feeder in self._feeders:
            feeder.join()

    def _feed(self, process: ProcessPoolExecutor, started: Future[None]) -> None:
        with process:
            wait([started])
            later = list(self._modules[1:])
            while True:
                if later and self._waiting.empty():
                    with suppress(BrokenProcessPool):  # the next job reports it
                        wait([process.submit(_load, later.pop(0))])
                elif not (job := self._waiting.get()):
                    return
                elif job.future.set_running_or_notify_cancel():
                    job.settle(lambda: process.submit(job.task).result())


def _in_order(jobs: deque[_Job]) -> Iterator[Any]:
    """Yield the results. While the next is awaited, withdraw the first job that nobody has begun, and do it here."""
    try:
        while jobs:
            for place in range(len(jobs)):
                if jobs[0].future.done():
                    break
                if jobs[place].future.cancel():
                    jobs[place] = own = jobs[place]._replace(future=Future())
                    own.settle(own.task)
            yield jobs.popleft().future.result()
    finally:
        for job in jobs:
            job.future.cancel()


def _load(module: str) -> None:
    gc.set_threshold(COLLECT_AFTER)
    import_module(module)
    gc.freeze()


@one_thread()
def _alone(function: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    return function(shared, item)


@contextmanager
def _fresh_start() -> Iterator[None]:
    """Keep processes spawned in this block from running the caller's script again, and give each one thread."""
    with _SPAWNING:
        script, unset = sys.modules["__main__"], _THREADS not in os.environ
        sys.modules["__main__"] = ModuleType("__main__")
        os.environ.setdefault(_THREADS, "1")
        try:
            yield
        finally:
            sys.modules["__main__"] = script
            if unset:
                del os.environ[_THREADS]


@contextmanager
def _cluster(address: str) -> Iterator[Mapper]:
    def refusal(problem: str) -> InputError:
        return InputError(f'= "{address}" {problem}', "scheduler")

    try:
        import distributed
    except ImportError:
        raise InputError(
            "needs Dask; install sawbench with its cluster extra, sawbench[cluster]", "scheduler"
        ) from None
    dask: Any = distributed
    malformed = refusal("is not an address; give the one that `dask scheduler` prints, as in tcp://HOST:8786")
    if not address.rpartition("://")[2].strip():
        raise malformed
    try:
        client = dask.Client(address, timeout=PATIENCE, set_as_default=False)
    except OSError:
        raise refusal(f"did not answer in {PATIENCE:g} s; start `dask scheduler` there, or check the address") from None
    except (ValueError, TypeError, OverflowError, RuntimeError):
        raise malformed from None

    def run(function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterator[Any]:
        [held] = client.scatter([shared], hash=False)
        futures = [client.submit(_alone, function, held, item, pure=False) for item in items]
        while futures:
            yield futures.pop(0).result()

    # Defined here so that it travels by value, and runs even on a worker that lacks sawbench.
    def version() -> str:
        try:
            return str(__import__("sawbench").__version__)
        except ImportError:
            return "none"

    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise refusal(f"has no workers; start some with `dask worker {address}`") from None
        try:
            if others := set(client.run(version).values()) - {__version__}:
                raise refusal(f"has a worker whose sawbench is {min(others)}; install {__version__} on every worker")
            yield run
        except (OSError, CancelledError, dask.KilledWorker) as error:
            raise refusal(f"lost the work ({type(error).__name__}); check the cluster and run again") from None
