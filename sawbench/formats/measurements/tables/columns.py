"""From columns of S, Y or Z in any form to S-parameters."""

from dataclasses import dataclass, replace

import numpy as np

from sawbench.analysis.measured.measurement import magnitudes_only, parameter_name, swept
from sawbench.analysis.measured.reference import USUAL_REFERENCE, scattering
from sawbench.arrays import ComplexArray, IntArray, RealArray
from sawbench.errors import InputError
from sawbench.formats.measurements.mixed_mode import from_terms
from sawbench.formats.measurements.number_rows import at_line
from sawbench.formats.measurements.raw_sweep import RawSweep, complex_values, require_ports, require_rows
from sawbench.formats.measurements.tables.headings import Entry, Heading
from sawbench.parsing.units import show

_ANGLES = ("phase", "deg", "rad")

_Key = tuple[str, str, Entry]
"""Kind, modes and entry."""
_Trace = tuple[ComplexArray, bool]
"""The values, and whether they have a phase."""


@dataclass(frozen=True, eq=False)
class Column:
    text: str
    heading: Heading
    values: RealArray | ComplexArray
    line: int
    """Of the heading."""
    lines: IntArray


class SizeOnlyError(InputError):
    """The size of an impedance or admittance with no phase, which gives no S-parameters. It shows the resonances."""

    least: float
    greatest: float
    """The frequencies in Hz at which the impedance is so."""


def sweep_of_columns(
    frequencies: RealArray,
    columns: list[Column],
    notes: list[str],
    *,
    references: RealArray | None = None,
    source_level: float | None = None,
) -> RawSweep:
    """Use S if it has a phase, and otherwise Z or Y if they have. `references` has one value, or one to each port."""
    parts: dict[_Key, dict[str, Column]] = {}
    for column in _settled(columns, notes, source_level):
        heading = column.heading
        given = parts.setdefault((heading.kind, heading.modes, heading.entry or (0, 0)), {})
        if not np.array_equal(given.setdefault(heading.part, column).values, column.values, equal_nan=True):
            problem = f"has {show(column.text)} and another column of the same kind with other values; keep one"
            raise at_line(column.line, problem)
    traces = {key: trace for key, given in parts.items() if (trace := _trace(given))}
    if not traces:
        first = columns[0]
        if not first.heading.part:
            remedy = f'add (DB), (MAG), (DEG), (REAL) or (IMAG), or state it, as in --columns "{first.text[:9]} dB"'
            raise at_line(first.line, f"does not say what {show(first.text)} holds; {remedy}")
        problem = f"has {show(first.text)}, but neither a magnitude nor both real and imaginary parts; export them"
        raise at_line(first.line, problem)
    kind = max(
        "SZY", key=lambda kind: max((1 + trace[1] for key, trace in traces.items() if key[0] == kind), default=0)
    )
    used = {key for key in traces if key[0] == kind}
    if left := [show(column.text) for key, given in parts.items() if key not in used for column in given.values()]:
        notes.append(f"columns left out: {', '.join(left)}")
    ports = 1 + max(max(key[2]) for key in used)
    require_ports(ports, len(frequencies))
    if references is None:
        notes.append(f"a table states no reference impedance; {USUAL_REFERENCE:g} ohm is assumed")
        references = np.array([USUAL_REFERENCE])
    if len(references) not in (1, ports):
        raise InputError(f"gives {len(references)} reference impedances for {ports} ports; give one to each port")
    references = np.broadcast_to(references, ports)
    s = np.zeros((len(frequencies), ports, ports), dtype=complex)
    raw = RawSweep(columns[0].lines, frequencies, s, references, np.ones((ports, ports), dtype=bool), True, ())
    if kind != "S":
        if not any(each.heading.scale for each in columns if each.heading.kind == kind):
            notes.append(f"{kind} names no unit, and was read in {'ohm' if kind == 'Z' else 'siemens'}")
        raw = _from_immittance(raw, kind, {key[2]: traces[key] for key in used})
    elif any(key[1] for key in used):
        raw = _from_mixed(raw, {key: traces[key] for key in sorted(used)}, notes)
    else:
        raw = _from_scattering(raw, {key[2]: traces[key] for key in sorted(used)}, notes)
    return replace(raw, notes=(*notes, *raw.notes))


def _settled(columns: list[Column], notes: list[str], source_level: float | None) -> list[Column]:
    """Bring each column to one of complex, re, im, lin, db and deg, by its values if its heading leaves a doubt."""
    real = [each for each in columns if not np.iscomplexobj(each.values)]
    sizes = [each for each in real if each.heading.part == "mag" and each.heading.kind == "S"]
    if in_db := any(_negative(each.values) for each in sizes):
        if linear := next((each for each in sizes if np.all(each.values.real > 0)), None):
            problem = f"names no unit for {show(linear.text)}, which is positive where another magnitude is in dB"
            raise at_line(linear.line, f"{problem}; add (DB) or (LIN) to each, or state them with --columns")
        notes.append("the magnitudes name no unit and are negative, so they were read as dB")
    if source_level is not None and not any(each.heading.part == "dbm" for each in real):
        notes.append("no column is in dBm, so --source-level was not used")
    phases = [each for each in real if each.heading.part == "phase"]
    if phases and 0 < max(np.abs(each.values).max() for each in phases) < 2.001 * np.pi:
        problem = f"does not say whether {show(phases[0].text)} is in degrees or radians"
        raise at_line(phases[0].line, f"{problem}; add (DEG) or (RAD), or state it with --columns")
    settled = []
    for column in columns:
        heading, values = column.heading, column.values
        part, scale = heading.part, heading.scale or 1.0
        with np.errstate(all="ignore"):
            if np.iscomplexobj(values):
                if part not in ("", "complex"):
                    raise at_line(column.line, f"has complex numbers under {show(column.text)}; mend the heading")
                part, values = "complex", values * scale
            elif part == "dbm":
                if source_level is None:
                    problem = "holds levels in dBm, and not the level of the source that they must be compared with"
                    raise InputError(f"{problem}; state it, as in --source-level -10dBm")
                part, values = "db", values - source_level
            elif part == "loss":
                if _negative(values):
                    notes.append(f"{show(column.text)} is negative, so it was read as a level in dB and not as a loss")
                part, values = "db", values if _negative(values) else -values
            elif part in ("swr", "power"):
                least = int(part == "swr")
                others = {each.heading.part for each in columns if each.heading.entry == heading.entry}
                if others - {part, *_ANGLES}:
                    continue
                require_rows(values.real >= least, column.lines, f"has less than {least} under {show(column.text)}")
                part, values = "lin", (values - 1) / (values + 1) if least else np.sqrt(values)
            elif part in _ANGLES:
                part, values = "deg", values * (180 / np.pi if part == "rad" else 1.0)
            elif part == "db" or (part == "mag" and in_db and heading.kind == "S"):
                part, values = "db", values + 20 * np.log10(scale)
            else:
                # A bare "Y" may be the axis of any plot.
                sized = heading.kind != "S" and (heading.scale or any(each.heading.part in _ANGLES for each in real))
                part, values = "lin" if part == "mag" or (not part and sized) else part, values * scale
        settled.append(replace(column, heading=replace(heading, part=part), values=values))
    return settled


def _negative(values: RealArray | ComplexArray) -> bool:
    return bool(np.mean(values.real < 0) > 0.5)


def _trace(parts: dict[str, Column]) -> _Trace | None:
    values, lines = {part: column.values for part, column in parts.items()}, next(iter(parts.values())).lines
    if "complex" in values:
        return complex_values("RI", values["complex"].real, values["complex"].imag, lines), True
    if "re" in values and "im" in values:
        return complex_values("RI", values["re"].real, values["im"].real, lines), True
    if (size := values.get("db", values.get("lin"))) is None:
        return None
    angle = values.get("deg", np.zeros(len(size)))
    return complex_values("DB" if "db" in values else "MA", size.real, angle.real, lines), "deg" in values


def _from_scattering(raw: RawSweep, traces: dict[Entry, _Trace], notes: list[str]) -> RawSweep:
    main = next((entry for entry in ((1, 0), (0, 1)) if entry in traces), min(traces))
    has_phase, given = traces[main][1], np.zeros_like(raw.measured)
    for entry, (trace, with_phase) in traces.items():
        if has_phase and not with_phase:
            notes.append(f"{parameter_name(*entry)} has no phase, unlike {parameter_name(*main)}, and was left out")
        else:
            raw.s[:, entry[0], entry[1]], given[entry] = trace, True
    measured = given & swept(raw.s)
    return replace(raw, measured=measured, has_phase=has_phase and not magnitudes_only(raw.s, measured))


def _from_mixed(raw: RawSweep, traces: dict[_Key, _Trace], notes: list[str]) -> RawSweep:
    """A whole matrix gives the pins. Of less, the terms of the signal are kept: differential and single-ended."""
    terms = {(modes or "ss", entry): trace for (_, modes, entry), trace in traces.items()}
    if all(with_phase for _, with_phase in terms.values()) and (
        whole := from_terms(raw, {term: values for term, (values, _) in terms.items()})
    ):
        return whole
    names = {term: f"S{term[0]}{parameter_name(*term[1])[1:]}" for term in terms}
    signal = {term for term, key in zip(terms, traces, strict=True) if key[1] and "c" not in key[1]}
    modes = {(port, mode) for term in signal for mode, port in zip(*term, strict=True)}
    if not signal or len(modes) > len(dict(modes)):
        problem = f"holds the mixed-mode terms {', '.join(names.values())}, which are not one path of the signal"
        raise InputError(f"{problem}; export the differential terms, such as Sdd21 or Sds21, or every pin")
    signal |= {term for term in terms if all(each in modes for each in zip(term[1], term[0], strict=True))}
    doubled = [1 + ((port, "d") in modes) for port in range(len(raw.references))]
    notes.append(
        f"mixed-mode data: read {', '.join(names[term] for term in terms if term in signal)}, with each balanced pair "
        "as one port of twice the impedance"
    )
    if left := [names[term] for term in terms if term not in signal]:
        notes.append(f"mixed-mode terms left out: {', '.join(left)}")
    kept = {term[1]: terms[term] for term in terms if term in signal}
    return _from_scattering(replace(raw, references=raw.references * doubled), kept, notes)


def _from_immittance(raw: RawSweep, kind: str, traces: dict[Entry, _Trace]) -> RawSweep:
    quantity = "an impedance" if kind == "Z" else "an admittance"
    if len(traces) == 1 and (entry := next(iter(traces)))[0] == entry[1]:
        values, has_phase = traces[entry]
        if not has_phase:
            ends = raw.frequencies[[np.argmin(np.abs(values)), np.argmax(np.abs(values))]]
            least, greatest = map(float, ends if kind == "Z" else ends[::-1])
            error = SizeOnlyError(
                f"holds the size of {quantity} with no phase, which gives no S11 (the impedance is least at "
                f"{least / 1e6:.9g} MHz); export the phase too"
            )
            error.least, error.greatest = least, greatest
            raise error
        s = scattering(kind, values[:, None, None], raw.references[-1:])
        return replace(raw, s=s, references=raw.references[-1:], measured=np.ones((1, 1), dtype=bool))
    for row, column in np.ndindex(raw.measured.shape):
        # A passive device is reciprocal, so one triangle will do.
        values, has_phase = traces.get((row, column)) or traces.get((column, row)) or (raw.s[:, 0, 0], False)
        if not has_phase:
            name = kind + parameter_name(row, column)[1:]
            raise InputError(f"lacks {name} with its phase, and S-parameters need the whole {kind} matrix; export it")
        raw.s[:, row, column] = values
    return replace(raw, s=scattering(kind, raw.s, raw.references))
