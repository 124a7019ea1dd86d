"""Writing Touchstone 1 and 2."""

from collections.abc import Iterable

import numpy as np
import skrf

from sawbench import __version__
from sawbench.analysis.measured.measurement import GATED, Measurement, parameter_names
from sawbench.analysis.measured.reference import USUAL_REFERENCE, plain_references, renormalised
from sawbench.errors import InputError
from sawbench.parsing.text import blanked

SIGNATURE = "Written by sawbench"
NOT_MEASURED = "Not measured, written as zero"
NO_PHASE = "Phase not measured, written as zero"
PROCESSED = "Processed"
QUOTED = "The source says"
"""Labels of the comments that the reader acts on."""

_NUMBERS_TO_A_LINE = 8


def touchstone_text(network: skrf.Network, notes: Iterable[tuple[str, str]] = (), *, version: int | None = None) -> str:
    """Return a network of any number of ports as S-parameters, every number exact.

    Each note is a label of ours and a text, which may be anyone's, and becomes one comment line. By default the
    version is 1 where the ports share one impedance, and otherwise 2. References that the version cannot state
    (complex, changing with frequency, or in version 1 unequal) are renormalised to 50 ohm.
    """
    if version not in (None, 1, 2):
        raise InputError(f"= {version} is not a Touchstone version; use 1 or 2", "version")
    if not np.isfinite(network.s).all():
        raise ValueError("the S-parameters are not all finite")
    lines = [f"! {SIGNATURE} {__version__}"]
    lines += [f"! {label}: {_inert(text)}" for label, text in notes if text]
    if needs_renormalising(network, version):
        network = renormalised(network)
        lines.append(f"! Renormalised to {USUAL_REFERENCE:g} ohm")
    impedances = [np.format_float_positional(reference, trim="-") for reference in network.z0[0].real]
    option_line = f"# Hz S RI R {impedances[0]}"
    if version != 2 and len(set(impedances)) == 1:
        lines += [option_line, *_rows(network)]
    else:
        lines += [
            "[Version] 2.0",
            option_line,
            f"[Number of Ports] {network.nports}",
            *(["[Two-Port Data Order] 21_12"] if network.nports == 2 else []),
            f"[Number of Frequencies] {len(network.f)}",
            f"[Reference] {' '.join(impedances)}",
            "[Network Data]",
            *_rows(network),
            "[End]",
        ]
    return "\n".join(lines) + "\n"


def measurement_text(
    measurement: Measurement, notes: Iterable[tuple[str, str]] = (), *, version: int | None = None
) -> str:
    """Return a measurement as Touchstone, with comments on what it lacks that `load_measurement` reads back."""
    if needs_renormalising(measurement.network, version) and not measurement.complete:
        raise InputError(
            "has reference impedances that this Touchstone version cannot state, and renormalising needs every "
            "S-parameter with its phase; write version 2, or measure them all"
        )
    gaps = [
        (NOT_MEASURED, " ".join(parameter_names(~measurement.measured))),
        (NO_PHASE, "" if measurement.has_phase else "the values are magnitudes"),
        *((PROCESSED, note) for note in measurement.notes if note.startswith(GATED)),
    ]
    quoted = [(QUOTED, comment) for comment in measurement.comments]
    network = measurement.network.copy()
    network.s = np.where(measurement.measured, network.s if measurement.has_phase else np.abs(network.s), 0)
    return touchstone_text(network, [*gaps, *notes, *quoted], version=version)


def needs_renormalising(network: skrf.Network, version: int | None) -> bool:
    references = plain_references(network)
    return references is None or (version == 1 and len(set(references)) > 1)


def _rows(network: skrf.Network) -> list[str]:
    if network.nports <= 2:
        # A two-port is listed by column: S11, S21, S12, S22.
        columns = np.ascontiguousarray(network.s.transpose(0, 2, 1), dtype=complex).reshape(len(network.f), -1)
        return [" ".join(map(repr, row)) for row in np.column_stack([network.f, columns.view(float)]).tolist()]
    lines = []
    matrices = np.ascontiguousarray(network.s, dtype=complex).view(float).tolist()
    for frequency, matrix in zip(network.f.tolist(), matrices, strict=True):
        starts = range(0, 2 * network.nports, _NUMBERS_TO_A_LINE)
        pieces = [" ".join(map(repr, row[at : at + _NUMBERS_TO_A_LINE])) for row in matrix for at in starts]
        lines += [f"{frequency!r} {pieces[0]}", *(f"  {piece}" for piece in pieces[1:])]
    return lines


def _inert(text: str) -> str:
    """Return one line with no "!": readers look for their own keywords after any "!" on a line."""
    line = " ".join(blanked(text).split())
    return line.replace("!", ".")
