"""The `sawbench` command."""

import errno
import gc
import io
import os
import signal
import sys
import traceback
from collections.abc import Sequence

from sawbench.cli import terminal
from sawbench.cli.app import build_app
from sawbench.cli.measurement_files import join_ports
from sawbench.errors import InputError
from sawbench.threads import COLLECT_AFTER

__all__ = ["main"]


def main() -> None:
    """Run the command line and exit with its status."""
    # As an exception, a request to stop lets every block remove its scratch files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    gc.set_threshold(COLLECT_AFTER)
    status = run()
    gc.freeze()
    sys.exit(status)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # BLAS reads this when numpy loads, and then never starts the threads that we would not use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with terminal.plain_warnings(), terminal.checked_output():
            build_app()(args=join_ports(sys.argv[1:] if arguments is None else arguments), prog_name="sawbench")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        terminal.note(f"error: {error}")
        return terminal.BAD_INPUT
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            terminal.note(f"error: {error.filename or 'the disk'}: {error.strerror}; free some room")
            return terminal.BAD_INPUT
        # Python's own status would be 1, which scripts read as a missed specification.
        traceback.print_exc()
        terminal.note("error: this is a fault in sawbench; please report it with the input file")
        return terminal.FAULT
    return 0
