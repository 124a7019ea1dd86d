"""Work on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from sawbench import __version__
from sawbench.errors import InputError
from sawbench.threads import on_one_thread

if TYPE_CHECKING:
    from sawbench.workers import Mapper

PATIENCE = 4.0
"""Seconds to wait for a scheduler, and again for its first worker."""


@contextmanager
def on_cluster(address: str) -> Iterator["Mapper"]:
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
        futures = [client.submit(on_one_thread, function, held, item, pure=False) for item in items]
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
