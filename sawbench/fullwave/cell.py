"""An endless array of electrodes by finite elements, in SI units."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sawbench.arrays import BoolArray, ComplexArray, RealArray
from sawbench.display import Plotted
from sawbench.errors import InputError, ValidityWarning, require_between, require_finite
from sawbench.fullwave.constants import STRONG_LEAKAGE, STRONG_RIVAL
from sawbench.fullwave.electrodes import Plating, Strip, require_stack
from sawbench.fullwave.mesh import Fineness, profile
from sawbench.fullwave.periodic import Period, ReducedCell
from sawbench.fullwave.stopband import Stopband, find_stopband, leakage, split_finger_ratios
from sawbench.materials import Metal, Substrate, load_metal, load_substrate
from sawbench.materials.poles import find_poles
from sawbench.materials.stack import free_wave
from sawbench.parsing.text import PathLike
from sawbench.threads import one_thread

MAX_STRIPS = 8
_SIGNS = {"+": 1, "-": -1, "0": 0}


class SpuriousMode(NamedTuple):
    frequency: float
    strength: float
    """Its motional capacitance over that of the main mode."""
    leakage: float


class ModeShape(NamedTuple):
    """The fields at the mesh's nodes, [column, row], with the bus bars at +1 and -1 V."""

    x: RealArray
    z: RealArray
    solid: BoolArray
    displacement: ComplexArray
    """m; the last axis runs along the track, across it and out of the wafer."""
    potential: ComplexArray


@dataclass(frozen=True, kw_only=True)
class Cell(Plotted):
    """The figures of an endless array. Frequencies are in Hz, and leakage in nepers per wavelength."""

    substrate: Substrate
    wavelength: float
    thickness: float
    metallization: float
    resonance: float
    other_edge: float
    """The stopband's other edge with shorted electrodes; the resonance itself where they do not reflect."""
    antiresonances: tuple[float, ...]
    """The strongest first. A second mode may split it, and leakage may leave none."""
    leakage: float
    antiresonance_leakage: float | None
    spurious: tuple[SpuriousMode, ...]
    velocity: float
    reflection: complex
    """Over j, of half a wavelength, about the transduction centre. The imaginary part gives the array a direction."""
    transduction: float
    capacitance: float
    static_capacitance: float
    """These three are of one wavelength of this pattern, in the units of `[com]`."""
    com: dict[str, float] | None
    """The keys of `[com]`, which restates split fingers as single ones. None for any other pattern."""
    _band: Stopband = field(repr=False, compare=False)
    _solve: "Callable[..., Cell]" = field(repr=False, compare=False)

    @property
    def antiresonance(self) -> float | None:
        return self.antiresonances[0] if self.antiresonances else None

    @property
    def coupling(self) -> float | None:
        """K^2 = x / tan(x), with x = (pi / 2) resonance / antiresonance."""
        if self.antiresonance is None:
            return None
        x = math.pi / 2 * self.resonance / self.antiresonance
        return x / math.tan(x)

    def admittance(self, frequencies: ArrayLike) -> ComplexArray:
        """Return the harmonic admittance of one wavelength per aperture, S/m."""
        f = np.asarray(frequencies, float)
        for extreme in (f.min(), f.max()) if f.size else ():
            require_between("frequency", float(extreme), 1e-3 * self.resonance, 1.8 * self.resonance, "Hz")
        y = 1j * np.pi * f * self._band.cell.charge(f.ravel() * self.wavelength).reshape(f.shape)
        # Where nothing radiates, rounding leaves a conductance of either sign.
        share = y.real / (abs(y) + 2 * np.pi * f * self.static_capacitance)
        return np.asarray(np.where((share > -1e-6) & (share < 1e-9), 0.0, y.real) + 1j * y.imag)

    def dispersion(self, points: int = 12) -> tuple[RealArray, RealArray]:
        """Return wavenumbers, in cycles per wavelength, and the frequency of each wave of the shorted array."""
        cell, width = self._band.cell, abs(self.other_edge - self.resonance) * self.wavelength / self.velocity
        reach = min(max(2.5 * width, 0.01), 0.12)
        scan = self.velocity * (1 + (1.3 * reach + width) * np.linspace(-1, 1, 150))
        found = []
        for shift in reach * np.linspace(0, 1, points) ** 1.5:
            shifted = ReducedCell(cell.period, cell.cycles - shift * cell.period.length, self.velocity)
            found += [(1 - shift, pole.place.real / self.wavelength) for pole in find_poles(shifted.response, scan)]
        wavenumbers, frequencies = np.array(found).reshape(-1, 2).T
        return wavenumbers, frequencies

    def mode_shape(self, frequency: float | None = None) -> ModeShape:
        """Return the fields at a frequency, by default just below the resonance."""
        cell = self._band.cell
        fields = cell.fields((frequency or self.resonance * (1 - 1e-5)) * self.wavelength)
        mesh = cell.period.mesh
        return ModeShape(
            mesh.x * self.wavelength, mesh.z * self.wavelength, mesh.solid, fields[..., :3], fields[..., 3]
        )

    def sweep(self, against: str, values: Iterable[float]) -> "list[Cell]":
        """Solve again at each total "thickness", in m, or "metallization". Films and strips keep their proportions."""
        if against not in ("thickness", "metallization"):
            raise InputError(f'= "{against}" is not known; use thickness or metallization', "against")
        return [self._solve(**{against: float(value)}) for value in values]


@one_thread()
def solve_cell(
    substrate: Substrate | PathLike,
    pitch: float,
    thickness: float | Sequence[float],
    metal: Metal | PathLike | Sequence[Metal | PathLike] = "aluminium",
    metallization: float = 0.5,
    *,
    lean: float = 0.0,
    pattern: str = "+-",
    widths: Sequence[float] | None = None,
    centres: Sequence[float] | None = None,
) -> Cell:
    """Solve an endless array. Lengths are in m.

    Several metals and thicknesses run from the bottom up. The walls `lean` inwards from the vertical, in rad, and
    widths are those at half height. `pattern` has a + or - for each strip of one wavelength, or 0 where it floats,
    so the wavelength is that many pitches. `widths` and `centres`, from the cell's left edge, make strips unequal.
    """
    wafer = substrate if isinstance(substrate, Substrate) else load_substrate(substrate)
    names = list(metal) if isinstance(metal, list | tuple) else [metal]
    metals = [_metal(each) for each in names]
    heights = np.atleast_1d(np.asarray(thickness, float)).tolist()
    if len(heights) != len(metals) or not metals:
        raise InputError(f"has {len(heights)} values for {len(metals)} metals; give one for each", "thickness")
    for height in heights:
        require_between("thickness", height, 0.0, 1e-2, "m")
    require_between("pitch", pitch, 1e-8, 1e-2, "m")
    require_between("metallization", metallization, 0.02, 0.98)
    plating = Plating(() if heights == [0.0] else tuple(zip(metals, heights, strict=True)), lean)
    strips = _strips(pattern, pitch, metallization, widths, centres)
    cell = _solve(wafer, plating, metals[0], strips, pitch * len(strips))
    for doubt in _doubts(cell):
        warnings.warn(doubt, ValidityWarning, stacklevel=2)
    return cell


def _metal(metal: Any) -> Metal:
    return metal if isinstance(metal, Metal) else load_metal(metal)


def _strips(
    pattern: str, pitch: float, metallization: float, widths: Sequence[float] | None, centres: Sequence[float] | None
) -> list[Strip]:
    signs = "".join(pattern.replace("\u2212", "-").split())
    if not {"+", "-"} <= set(signs) <= set(_SIGNS) or len(signs) > MAX_STRIPS:
        remedy = f'give up to {MAX_STRIPS} of +, - and 0, with both signs, such as "++--"'
        raise InputError(f'= "{pattern[:40]}" is not one wavelength of strips; {remedy}', "pattern")
    if signs in (signs * 2)[1:-1]:
        raise InputError(f'= "{pattern}" repeats itself; give one wavelength of it', "pattern")
    for key, values in (("widths", widths), ("centres", centres)):
        if values is not None and len(values) != len(signs):
            raise InputError(f'has {len(values)} values for the pattern "{signs}"; give one for each strip', key)
        for value in () if values is None else values:
            require_finite(key, value)
    strips = [
        Strip(
            (i + 0.5) * pitch if centres is None else centres[i],
            pitch * metallization if widths is None else widths[i],
            _SIGNS[sign],
        )
        for i, sign in enumerate(signs)
    ]
    if min(_lines_and_gaps(strips, pitch * len(signs))) <= 0:
        remedy = f"give strips from left to right, with gaps, within {pitch * len(signs) * 1e6:.6g} um"
        raise InputError(f"leaves a strip or a gap no width; {remedy}", "centres" if widths is None else "widths")
    return strips


def _lines_and_gaps(strips: Sequence[Strip], wavelength: float) -> list[float]:
    sides = [strip.centre + way * strip.width / 2 for strip in strips for way in (-1, 1)]
    return [right - left for left, right in pairwise([*sides, sides[0] + wavelength])]


def _solve(wafer: Substrate, plating: Plating, metal: Metal, strips: list[Strip], wavelength: float) -> Cell:
    stack, spans = require_stack(wafer), _lines_and_gaps(strips, wavelength)
    plating.require_meshable(wavelength, min(spans))
    free = free_wave(stack, wavelength if stack.films else None).velocity
    rows, share = profile(stack, plating, wavelength, Fineness.under(plating, wavelength)), sum(spans[::2]) / wavelength
    signs = [strip.sign for strip in strips]
    even = np.allclose(spans[2:], spans[:-2], rtol=1e-9, atol=0)
    regular = even and (len(signs) == 2 or (len(signs) == 4 and all(signs) and signs[:2] == [-s for s in signs[2:]]))
    if regular:
        length = cycles = 1 / len(signs)
        own = [Strip(length / 2, length * share)]
    else:
        # The mesh ends in the middle of a gap.
        start, length, cycles = strips[0].centre - strips[0].width / 2 - spans[-1] / 2, 1.0, 1.0
        own = [Strip((strip.centre - start) / wavelength, strip.width / wavelength, strip.sign) for strip in strips]
    band = find_stopband(Period.of(stack, rows, length, own), cycles, free)
    zeros, capacitance = band.zeros(), band.capacitance
    source, charge = split_finger_ratios(share) if len(signs) == 4 else (1.0, 1.0)
    com = {
        "velocity": band.velocity,
        "reflection": band.reflection.real,
        "transduction": band.transduction / source,
        "capacitance": capacitance / charge,
        "attenuation": band.attenuation,
    }
    return Cell(
        substrate=wafer,
        wavelength=wavelength,
        thickness=plating.thickness,
        metallization=share,
        resonance=band.resonance.real / wavelength,
        other_edge=band.other_edge.real / wavelength,
        antiresonances=tuple(zero.real / wavelength for zero in zeros),
        leakage=band.attenuation,
        antiresonance_leakage=leakage(zeros[0], band.velocity) if zeros else None,
        spurious=tuple(
            SpuriousMode(p.real / wavelength, abs(r) / p.real * band.resonance.real / band.residue, leakage(p, p.real))
            for p, r in sorted(band.spurious, key=lambda mode: mode[0].real)
        ),
        velocity=band.velocity,
        reflection=band.reflection,
        transduction=band.transduction,
        capacitance=capacitance,
        static_capacitance=band.static_capacitance,
        com=com if regular else None,
        _band=band,
        _solve=partial(_changed, wafer, plating, metal, strips, wavelength),
    )


def _changed(
    wafer: Substrate,
    plating: Plating,
    metal: Metal,
    strips: list[Strip],
    wavelength: float,
    thickness: float | None = None,
    metallization: float | None = None,
) -> Cell:
    """`metal` is that of strips which had no thickness."""
    if thickness is not None:
        require_between("thickness", thickness, 0.0, 1e-2, "m")
        shares = [(each, height / plating.thickness) for each, height in plating.films] or [(metal, 1.0)]
        plating = replace(plating, films=tuple((each, share * thickness) for each, share in shares if thickness))
    if metallization is not None:
        require_between("metallization", metallization, 0.02, 0.98)
        factor = metallization * wavelength / sum(strip.width for strip in strips)
        strips = [replace(strip, width=strip.width * factor) for strip in strips]
    return _solve(wafer, plating, metal, strips, wavelength)


def _doubts(cell: Cell) -> Iterable[str]:
    wafer = cell.substrate
    own = free_wave(require_stack(wafer))
    if abs(wafer.velocity / own.velocity - 1) > 1e-3 or abs(wafer.k2 / own.k2 - 1) > 0.1:
        yield (
            f"the cell uses the crystal's constants, which give {own.velocity:.1f} m/s and k2 = {100 * own.k2:.3g} %, "
            f"and not the substrate's {wafer.velocity:.1f} m/s and {100 * wafer.k2:.3g} %"
        )
    if not cell.antiresonances:
        yield "leakage leaves no antiresonance, so the capacitance is the static one"
    if len(cell.antiresonances) > 1 and cell.spurious:
        yield "a second mode splits the antiresonance; the constants describe the main mode alone"
    elif cell._band.rival > STRONG_RIVAL:
        yield "a strong second mode lies near the band; the constants describe the main mode alone"
    if abs(cell.reflection) > 0.5:
        yield "the strips reflect too strongly for coupled modes, or for [com]"
    if cell.leakage > STRONG_LEAKAGE:
        yield "the wave leaks so much that constants which do not follow the frequency describe it poorly"
