"""The admittance of a finite track by hierarchical cascading, in jobs that can run anywhere.

After Koskela, Plessky and others, Hierarchical cascading algorithm for 2-D FEM simulation of finite SAW devices.
The track is a cross-section: it has no aperture, diffraction or resistance, and knows only its crystals.
"""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial, reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sawbench.arrays import ComplexArray, RealArray
from sawbench.errors import InputError, ValidityWarning, require_between
from sawbench.fullwave import blocks
from sawbench.fullwave.blocks import Block, Piece, Shape
from sawbench.fullwave.electrodes import Plating
from sawbench.fullwave.mesh import PERMITTIVITY, Fineness, Profile, profile
from sawbench.materials.stack import Stack, free_wave

GROUND = -1
_BAND = 1.2
"""The widest ratio of frequencies that share a mesh."""
_JOB = 12
_PIECE = 0.3
"""The widest piece, in wavelengths."""
_LONGEST_PATTERN = 8
_GAIN = 0.02
"""Negative conductance above this share of |Y| is reported."""
_JOIN_SECONDS, _PIECE_SECONDS, _FACE = 0.004, 0.17, 170
"""On one core, for faces of that many unknowns."""


@dataclass(frozen=True)
class Run:
    """Equal electrodes, each in the middle of its pitch, in m."""

    pitch: float
    electrodes: int
    bars: tuple[int | None, ...] = (GROUND,)
    """The terminal of each, from 0, repeated as needed. GROUND is the reference, and None floats by itself."""
    metallization: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "bars", tuple(self.bars))
        require_between("pitch", self.pitch, 1e-8, 1e-2, "m")
        require_between("electrodes", self.electrodes, 1, 10**7)
        require_between("metallization", self.metallization, 0.02, 0.98)
        if not self.bars or any(bar is not None and bar < GROUND for bar in self.bars):
            raise InputError(f"= {self.bars} must hold terminals from 0, GROUND or None", "bars")


@dataclass(frozen=True)
class Gap:
    """Free surface between two runs, in m."""

    length: float

    def __post_init__(self) -> None:
        require_between("length", self.length, 0.0, 1.0, "m")


@dataclass(frozen=True)
class Section:
    """A track from left to right, on a wafer that goes on beyond both ends."""

    stack: Stack
    plating: Plating
    parts: tuple[Run | Gap, ...]
    attenuation: float = 0.0
    """Viscous loss of every wave, in nepers per wavelength."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(self.parts))
        require_between("attenuation", self.attenuation, 0.0, 0.1)
        if not self.terminals:
            raise InputError("has no electrode on a terminal; add a transducer", "track")

    @property
    def terminals(self) -> int:
        return 1 + max((bar for run in self.runs for bar in run.bars if bar is not None), default=GROUND)

    @property
    def runs(self) -> list[Run]:
        return [part for part in self.parts if isinstance(part, Run)]


class Job(NamedTuple):
    indices: tuple[int, ...]
    """Into the frequencies that were planned."""
    frequencies: tuple[float, ...]
    wavelength: float
    """That of the mesh, m."""
    band: tuple[float, float] | None
    """Over which the pieces are interpolated, Hz."""


class Cost(NamedTuple):
    """Right to a factor of about two, on a core of today."""

    seconds: float
    """Of processor time, shared among the workers."""
    setup: float
    """The seconds that every further worker adds."""
    memory: float
    """Bytes in each worker."""


def plan(section: Section, frequencies: RealArray) -> list[Job]:
    """Return the jobs for `solve`. A worker meshes once for all the jobs of a band, so hand them out in order."""
    frequencies = np.asarray(frequencies, float)
    for extreme in (frequencies.min(), frequencies.max()) if frequencies.size else ():
        require_between("frequency", float(extreme), 1e5, 1e11, "Hz")
    velocity, order, jobs = free_wave(section.stack).velocity, np.argsort(frequencies), []
    while order.size:
        own, order = np.split(order, [np.searchsorted(frequencies[order], _BAND * frequencies[order[0]], "right")])
        low, high = float(frequencies[own[0]]), float(frequencies[own[-1]])
        wavelength = 2 * velocity / (low + high)
        narrowest = min(run.pitch * min(run.metallization, 1 - run.metallization) for run in section.runs)
        section.plating.require_meshable(wavelength, narrowest)
        if section.stack.films:
            free_wave(section.stack, wavelength)  # refuses films that are too deep here, or that guide nothing
        band = (0.999 * low, 1.001 * high) if len(own) > blocks.SAMPLES else None
        for indices in np.array_split(own, math.ceil(len(own) / _JOB)):
            jobs.append(Job(tuple(indices.tolist()), tuple(frequencies[indices].tolist()), wavelength, band))
    return jobs


def estimate(section: Section, jobs: Sequence[Job]) -> Cost:
    """Return what the jobs will cost, without meshing anything."""
    seconds = setup = memory = 0.0
    for (wavelength, band), own in groupby(jobs, lambda job: (job.wavelength, job.band)):
        rows, points = _rows(section, wavelength), sum(len(job.indices) for job in own)
        size = rows.fineness.order * sum(4 if medium.mass else 1 for medium in rows.media) / _FACE
        units, steps = _outline(section, wavelength)
        shapes = {shape for unit in units for cell in unit for shape, _ in cell.slices}
        built = sum(len(unit) - 1 + count.bit_length() - 1 for unit, count in units.items())
        cells = {cell.slices for unit in units for cell in unit}
        built += sum(sum(2 * n.bit_length() - 1 for _, n in slices) - 1 for slices in cells)
        joins = built + 0.4 * sum(count.bit_count() for _, _, count in steps)
        condensing = (len(shapes) + 2) * _PIECE_SECONDS * size**2
        setup += condensing * blocks.SAMPLES if band else 0.0
        seconds += points * (joins * _JOIN_SECONDS * size**3 + (0.0 if band else condensing))
        memory = max(memory, 2e8 + 64 * (size * _FACE) ** 2 * (built + (blocks.SAMPLES + 4) * (len(shapes) + 2)))
    return Cost(seconds + setup, setup, memory)


def solve(section: Section, job: Job) -> ComplexArray:
    """Return Y per aperture, S/m, between each terminal and the ground: [frequency, terminal, terminal]."""
    piece, outline = _pieces(section, job.wavelength, job.band), _outline(section, job.wavelength)[1]
    matrices = np.zeros((len(job.frequencies), section.terminals, section.terminals), complex)
    for matrix, frequency in zip(matrices, job.frequencies, strict=True):
        whole = _cascade(outline, piece, frequency * job.wavelength * (1 - 1j * section.attenuation / (2 * np.pi)))
        live = [bar for bar in range(section.terminals) if bar in whole.terminals]
        at = [whole.terminals.index(bar) for bar in live]
        matrix[np.ix_(live, live)] = -2j * np.pi * frequency * PERMITTIVITY * whole.matrix[np.ix_(at, at)]
    return matrices


def collect(section: Section, jobs: Sequence[Job], results: Iterable[ComplexArray]) -> ComplexArray:
    """Put the results of the jobs in the order of the frequencies, with no negative conductance."""
    count = sum(len(job.indices) for job in jobs)
    y, frequencies = np.zeros((count, section.terminals, section.terminals), complex), np.zeros(count)
    for job, result in zip(jobs, results, strict=True):
        y[list(job.indices)], frequencies[list(job.indices)] = result, job.frequencies
    y = (y + y.swapaxes(1, 2)) / 2
    values, vectors = np.linalg.eigh(y.real)
    if (doubted := frequencies[-values[:, 0] > _GAIN * abs(y).max(axis=(1, 2))]).size:
        span = f"{doubted.min() / 1e6:.6g} to {doubted.max() / 1e6:.6g} MHz"
        problem = f"from {span} the full-wave model's absorbing border amplifies a wave; distrust the result there"
        warnings.warn(problem, ValidityWarning, stacklevel=2)
    return np.asarray((vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2) + 1j * y.imag)


class _Cell(NamedTuple):
    """One electrode or one stretch of free surface, as so many of each shape."""

    slices: tuple[tuple[Shape, int], ...]
    wired: bool = False


_Unit = tuple[_Cell, ...]
_Step = tuple[_Unit, tuple[Hashable, ...], int]
"""Cells, the terminal of each that is wired, and how often they repeat."""


@lru_cache(maxsize=4)
def _outline(section: Section, wavelength: float) -> tuple[dict[_Unit, int], list[_Step]]:
    """Return the steps from left to right, after the most repeats of each unit."""
    steps: list[_Step] = []
    for part in section.parts:
        if isinstance(part, Run):
            steps += _run_steps(part, wavelength)
        elif part.length > 1e-6 * wavelength:
            shape, count = _plain(part.length / wavelength, metal=False)
            steps.append(((_Cell(((shape, 1),)),), (), count))
    units: dict[_Unit, int] = {}
    for unit, _, count in steps:
        units[unit] = max(units.get(unit, 0), count)
    return units, steps


def _run_steps(run: Run, wavelength: float) -> Iterator[_Step]:
    metal, bare = (run.pitch / wavelength * share / 2 for share in (run.metallization, 1 - run.metallization))
    # A wide cell keeps the graded mesh about its strip's sides, and has plain pieces between.
    side, foot = (bare, metal) if bare + metal <= _PIECE else (min(each, _PIECE / 3) for each in (bare, metal))
    side, foot = (whole if whole - part < 0.02 else part for whole, part in ((bare, side), (metal, foot)))
    outer = [_plain(bare - side, metal=False)] if bare > side else []
    inner = [_plain(2 * (metal - foot), metal=True)] if metal > foot else []
    rising, falling = ((Shape(round(side, 12), round(foot, 12), mirrored), 1) for mirrored in (False, True))
    slices = (*outer, rising, *inner, falling, *outer)
    # Units of two cells let a grating share the blocks of a transducer with its pitch.
    bars = run.bars * (2 if len(run.bars) == 1 else 1)
    if len(bars) > _LONGEST_PATTERN:
        every = (bars * math.ceil(run.electrodes / len(bars)))[: run.electrodes]
        fours = groupby(every[at : at + 4] for at in range(0, len(every), 4))
        groups = [(four, len(list(same))) for four, same in fours]
    else:
        groups = [(bars, run.electrodes // len(bars)), *(((bar,), 1) for bar in bars[: run.electrodes % len(bars)])]
    for group, count in groups:
        if count:
            unit = tuple(_Cell(slices, bar is not None) for bar in group)
            yield unit, tuple(bar for bar in group if bar is not None), count


def _plain(length: float, *, metal: bool) -> tuple[Shape, int]:
    count = math.ceil(length / _PIECE)
    width = round(length / count, 12)
    return Shape(0.0, width) if metal else Shape(width, 0.0), count


def _rows(section: Section, wavelength: float) -> Profile:
    return profile(section.stack, section.plating, wavelength, Fineness(), blocks.BELOW, blocks.ABOVE)


@lru_cache(maxsize=1)
def _pieces(section: Section, wavelength: float, band: tuple[float, float] | None) -> Callable[[Shape], Piece]:
    rows, speeds = _rows(section, wavelength), band and (band[0] * wavelength, band[1] * wavelength)
    return cache(lambda shape: Piece(rows, shape, speeds))


def _cascade(steps: list[_Step], piece: Callable[[Shape], Piece], speed: complex) -> Block:
    """Build repeats by doubling, and add them to the left end, which has one face only and so joins cheaply."""
    made: dict[Hashable, Block] = {}

    def once(key: Hashable, make: Callable[[], Block]) -> Block:
        if key not in made:
            made[key] = make()
        return made[key]

    def binary(key: Hashable, make: Callable[[], Block], count: int) -> Iterator[Block]:
        block = once((key, 0), make)
        for bit in range(count.bit_length()):
            block = once((key, bit), partial(blocks.join, block, block))
            if count >> bit & 1:
                yield block

    def strip(slices: tuple[tuple[Shape, int], ...]) -> Block:
        parts = (block for shape, count in slices for block in binary(shape, partial(piece(shape).at, speed), count))
        return reduce(blocks.join, parts)

    def cells(unit: _Unit) -> Block:
        parts = []
        for index, cell in enumerate(unit):
            block = once(cell.slices, partial(strip, cell.slices))
            parts.append(blocks.connected(block, [index if cell.wired else None] * len(block.terminals)))
        return reduce(blocks.join, parts)

    whole = piece(Shape(0.0, 0.0)).at(speed)
    for unit, bars, count in steps:
        for block in binary(unit, partial(cells, unit), count):
            whole = blocks.join(whole, blocks.connected(block, bars))
    return blocks.join(whole, piece(Shape(0.0, 0.0, mirrored=True)).at(speed))
