"""Local processes that work beside the caller.

`concurrent.futures` hands jobs to processes that have not started, cannot take them back, and cannot stop one.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from queue import SimpleQueue
from types import ModuleType
from typing import Any, NamedTuple

from sawbench.errors import InputError
from sawbench.threads import COLLECT_AFTER, on_one_thread

_THREADS = "OPENBLAS_NUM_THREADS"
_SPAWNING = threading.Lock()

_Task = Callable[[], Any]


class _Job(NamedTuple):
    here: _Task
    elsewhere: _Task
    future: Future[Any]


class Pool:
    """Each further process takes jobs once it has started. The caller takes those that are left."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._waiting: SimpleQueue[_Job | None] = SimpleQueue()
        self._processes: dict[BaseProcess, threading.Thread] = {}

    def start(self, modules: Sequence[str]) -> None:
        """Start one more process. It loads the first module at once, and the others when it has no job."""
        # Spawned, as a fork is not safe beside the threads of a progress bar or of BLAS.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        feeder = threading.Thread(target=self._feed, args=(ours, list(modules)), daemon=True)
        with _fresh_start(), theirs:
            process.start()
            feeder.start()
            self._processes[process] = feeder

    def run(self, function: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterator[Any]:
        while len(self._processes) < min(len(items), self._workers) - 1:
            self.start([function.__module__])
        # Packed now, since the caller's own jobs may change it while a thread sends it.
        packed = pickle.dumps(partial(on_one_thread, function, shared))
        jobs = deque(
            _Job(partial(on_one_thread, function, shared, item), partial(_unpacked, packed, item), Future())
            for item in items
        )
        for job in jobs:
            self._waiting.put(job)
        return _in_order(jobs)

    def close(self) -> None:
        """Stop at once: no result is wanted any more."""
        for process in self._processes:
            process.kill()
            self._waiting.put(None)
        for process, feeder in self._processes.items():
            feeder.join()
            process.join()

    def _feed(self, pipe: Any, modules: list[str]) -> None:
        def sent(task: _Task) -> Any:
            try:
                pipe.send(task)
                result, error = pipe.recv()
            except (EOFError, OSError):
                problem = f"= {self._workers} failed, as a process died; memory may have run out, so use fewer"
                raise InputError(problem, "workers") from None
            if error is not None:
                raise error
            return result

        with pipe:
            while True:
                if modules:
                    with suppress(Exception):  # a job that needs the module reports it
                        sent(partial(_load, modules.pop(0)))
                while not (modules and self._waiting.empty()):
                    if (job := self._waiting.get()) is None:
                        return
                    if job.future.set_running_or_notify_cancel():
                        _settle(job.future, partial(sent, job.elsewhere))


def _in_order(jobs: deque[_Job]) -> Iterator[Any]:
    """Yield the results. While the next is awaited, withdraw the first job that nobody has begun, and do it here."""
    try:
        while jobs:
            for place in range(len(jobs)):
                if jobs[0].future.done():
                    break
                if jobs[place].future.cancel():
                    jobs[place] = own = jobs[place]._replace(future=Future())
                    _settle(own.future, own.here)
            yield jobs.popleft().future.result()
    finally:
        for job in jobs:
            job.future.cancel()


def _settle(future: Future[Any], task: _Task) -> None:
    try:
        future.set_result(task())
    except Exception as error:
        future.set_exception(error)


@contextmanager
def _fresh_start() -> Iterator[None]:
    """Keep a process spawned in this block from running the caller's script again, and give it one thread.

    Ctrl-C is the parent's to handle, so the process is born with that signal blocked.
    """
    with _SPAWNING, ExitStack() as undo:
        undo.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        if _THREADS not in os.environ:
            os.environ[_THREADS] = "1"
            undo.callback(os.environ.pop, _THREADS)
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # its own start would unblock the signal
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


def _serve(pipe: Any) -> None:
    """The life of a further process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    gc.set_threshold(COLLECT_AFTER)
    with suppress(EOFError, OSError):
        while True:
            packed = pipe.recv_bytes()
            try:
                pipe.send((pickle.loads(packed)(), None))
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                pipe.send((None, error))


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _load(module: str) -> None:
    import_module(module)
    gc.freeze()


def _unpacked(packed: bytes, item: Any) -> Any:
    return pickle.loads(packed)(item)
