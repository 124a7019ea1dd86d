"""One BLAS thread around our own work. The matrices are small, and threads would cost up to 40 times the time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

COLLECT_AFTER = 200_000
"""New objects, in the processes that are ours: the command and its workers.

Imports and plots make many that live on, and searching them for cycles takes a tenth of a run.
"""

_lock = threading.Lock()
_limit = ExitStack()
_inside = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """As a block or a decorator. The caller's own setting returns when the last such block ends, in any thread."""
    global _inside
    with _lock:
        if not _inside:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _limit.close()


@one_thread()
def on_one_thread(function: Callable[[Any, Any], Any], shared: Any, item: Any) -> Any:
    """How a worker calls its function. The rounding of BLAS depends on its threads, and a descent magnifies it."""
    return function(shared, item)


@cache
def _controller() -> Any:
    import numpy as np
    import scipy.linalg  # noqa: F401 - scipy brings a BLAS of its own, which is found only once it is loaded
    from threadpoolctl import ThreadpoolController

    # glibc hands freed memory back to the system once it exceeds twice the largest block freed so far, and a sweep
    # then spends half its time on page faults. Freeing one large block, which is never touched, lifts that limit.
    np.empty(30 << 20, dtype=np.uint8)
    return ThreadpoolController()
