"""Writing Touchstone: version 1 where the ports share one impedance, and otherwise version 2."""

from collections.abc import Iterable

import numpy as np
import skrf

from sawbench import __version__


def touchstone_text(network: skrf.Network, notes: Iterable[tuple[str, str]] = ()) -> str:
    """Return a one- or two-port with real, constant references, every number exact.

    Each note is a label of ours and a text, which may be anyone's, and becomes one comment line.
    """
    references = network.z0[0].real
    if network.nports > 2 or np.any(network.z0 != references):
        raise ValueError("only one- and two-ports with real, constant reference impedances can be written")
    if not np.isfinite(network.s).all():
        raise ValueError("the S-parameters are not all finite")
    lines = [f"! Written by sawbench {__version__}"]
    lines += [f"! {label}: {_inert(text)}" for label, text in notes if text]
    impedances = [np.format_float_positional(reference, trim="-") for reference in references]
    option_line = f"# Hz S RI R {impedances[0]}"
    if len(set(impedances)) == 1:
        lines += [option_line, *_rows(network)]
    else:
        lines += [
            "[Version] 2.0",
            option_line,
            "[Number of Ports] 2",
            "[Two-Port Data Order] 21_12",
            f"[Number of Frequencies] {len(network.f)}",
            f"[Reference] {' '.join(impedances)}",
            "[Network Data]",
            *_rows(network),
            "[End]",
        ]
    return "\n".join(lines) + "\n"


def _rows(network: skrf.Network) -> list[str]:
    # A two-port is listed by column: S11, S21, S12, S22.
    columns = np.ascontiguousarray(network.s.transpose(0, 2, 1), dtype=complex).reshape(len(network.f), -1)
    return [" ".join(map(repr, row)) for row in np.column_stack([network.f, columns.view(float)]).tolist()]


def _inert(text: str) -> str:
    """Return one line of ASCII with no "!": readers look for their own keywords after any "!" on a line."""
    line = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return line.replace("!", ".").encode("ascii", "backslashreplace").decode()
