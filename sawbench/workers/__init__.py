"""Where the work runs: in this process, on local cores or on a Dask cluster. Results come back in order."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from sawbench.errors import require_between
from sawbench.workers.cluster import on_cluster
from sawbench.workers.pool import Pool

MAX_WORKERS = 61 if os.name == "nt" else 1024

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
        with on_cluster(scheduler) as run:
            yield run
        return
    workers = core_count() if workers is None else workers
    require_between("workers", workers, 1, MAX_WORKERS)
    if workers == 1:
        yield in_turn
        return
    with closing(Pool(workers)) as pool:
        if ready:
            pool.start(ready)
        yield pool.run
