"""The parameters that a fit can adjust, and what the user says about them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from sawbench.errors import InputError, require_between, suggestion
from sawbench.fitting.bench.traces import Traces, response_with_skirts, side_name
from sawbench.geometry import Die, Echo, Port, Strips, Transformer
from sawbench.geometry.measures import line_and_space, narrowest_feature
from sawbench.models.constants.surface import adds_in_phase
from sawbench.models.effects import Effect
from sawbench.models.model import Model
from sawbench.models.terminals import crosses_ports
from sawbench.parsing import units
from sawbench.parsing.units import Dimension, parse_quantity

Values = Mapping[str, float]
"""Parameters by name, in SI units. One that is left out stays as the device and its model have it."""
Given = float | str
"""A number in SI units, or text with a unit."""

FACTORS = ("slowing_factor", "reflection_factor", "attenuation_factor")
OF_THE_MASK = ("line_width", "aperture", "strays")
IN_PLACE_OF = {"electrode_velocity": "slowing_factor", "reflection": "reflection_factor"}
"""Each measured constant, and the factor that does its work at any pitch."""
PROCESS: tuple[str, ...] = (
    *("velocity", "k2", "permittivity", "loss", "resistivity", "thickness", "line_width", "aperture"),
    *IN_PLACE_OF,
    *FACTORS,
)
"""What the dies of one process share."""
VELOCITY_RANGE = 0.03
LONGEST_CABLE = 200e-9
_PART_DIMENSIONS = {"L": units.INDUCTANCE, "C": units.CAPACITANCE, "R": units.RESISTANCE}
_WIDER_WHEN_FREED = 5.0
_POSSIBLE = {
    "velocity": (100.0, 30_000.0),
    "electrode_velocity": (100.0, 30_000.0),
    "k2": (1e-7, 0.5),
    "permittivity": (1.0, 10_000.0),
    "thickness": (1e-9, 2e-5),
    "aperture": (1e-7, 0.2),
    "slowing_factor": (1e-3, 10.0),
    "attenuation_factor": (1e-3, 100.0),
}
"""The ranges that the value types enforce."""


class Role(Enum):
    ALWAYS = auto()
    IF_NEEDED = auto()
    """Fitted, and put back if the data does as well without."""
    ON_TRIAL = auto()
    """Replaces an estimate of the model's, so it is tried only while something is left to explain."""
    FIXED = auto()


@dataclass(frozen=True)
class Parameter:
    name: str
    cause: str
    dimension: Dimension
    nominal: float
    spread: float
    """How far from nominal it is expected to lie, as one sigma of a weak prior. Relative if `logarithmic`."""
    low: float
    high: float
    role: Role = Role.IF_NEEDED
    logarithmic: bool = False
    step: float = 1e-7
    """For derivatives, in spreads. A longer one would make combinations that the data cannot see seem measured."""
    bounded: bool = False
    """Whether the user set the bounds."""

    def coordinate(self, value: float) -> float:
        """Return the distance of a value from nominal, in spreads."""
        return (math.log(value / self.nominal) if self.logarithmic else value - self.nominal) / self.spread

    def value(self, coordinate: float) -> float:
        offset = coordinate * self.spread
        return self.clipped(self.nominal * math.exp(offset) if self.logarithmic else self.nominal + offset)

    def at_bound(self, value: float) -> bool:
        """A stray that is simply absent lies at zero, which counts only if the user set it as a bound."""
        natural = self.low == 0 or self.name.endswith("noise_floor")
        ends = (self.high,) if natural and not self.bounded else (self.low, self.high)
        return any(abs(self.coordinate(value) - self.coordinate(end)) < 1e-7 for end in ends)

    def clipped(self, value: float) -> float:
        return float(min(max(value, self.low), self.high))


def centre_frequency(device: Die) -> float:
    """Return the frequency at which loss, electrode constants and the phase of an echo are stated."""
    return sum(response_with_skirts(device)) / 2


def electrode_constants(device: Die, model: Model, frequency: float) -> dict[str, float]:
    """Return the velocity under the longest transducer and the reflection of one of its electrodes."""
    longest, at = max(device.transducers, key=lambda each: each.length), np.array([frequency])
    surface = model.surface(device)
    cell = surface.cell(longest, at, True)
    reflection = float(np.real(1j * cell.reflection * np.exp(1j * cell.angle))[0])
    velocity = 2 * np.pi * frequency * surface.slowness / float(surface.array_wavenumber(longest, at).real[0])
    return {"electrode_velocity": velocity, "reflection": min(max(reflection, -0.4), 0.4)}


def resonates(device: Die) -> bool:
    """Whether the reflections of the electrodes shape the main response."""
    return any(map(adds_in_phase, device.arrays))


def lone_resonator(device: Die) -> bool:
    """Whether the die is one resonator, with two terminals: a test structure, or the part itself."""
    return len({frozenset(each.nodes) for each in device.transducers}) == 1


def widest_aperture(device: Die) -> float:
    return max(track.aperture for track in device.tracks)


def parameters_of(device: Die, model: Model, traces: Traces, among_others: bool = False) -> dict[str, Parameter]:
    """Return every parameter that this model of this device has, and that such traces can show."""
    centre = centre_frequency(device)
    found = [
        *_of_the_materials(device, model, centre),
        *_of_the_dimensions(device, model),
        *_of_the_electrodes(device, model, centre, among_others),
        *_of_the_circuit(device, model, traces),
        *_of_the_cables(traces),
    ]
    if crosses_ports(device):
        for number, echo in enumerate(device.echoes, start=1):
            found += echo_parameters(number, echo, centre, 20e-9, Role.IF_NEEDED)
    return {parameter.name: parameter for parameter in found}


def echo_parameters(number: int, echo: Echo, centre: float, resolution: float, role: Role) -> list[Parameter]:
    """The phase is that at the centre frequency, where it does not trade against the delay."""
    name, phase = f"echo{number}", math.remainder(echo.phase - 2 * math.pi * centre * echo.delay, 2 * math.pi)
    return [
        Parameter(f"{name}_delay", name, units.TIME, echo.delay, resolution, -1e-3, 1e-3, role),
        Parameter(f"{name}_level", name, units.LEVEL, echo.level, 10.0, -300.0, max(echo.level, -9.0), role),
        Parameter(f"{name}_phase", name, units.ANGLE, phase, 3.0, -20.0, 20.0, role),
    ]


def _relative(name: str, cause: str, dimension: Dimension, value: float, spread: float, reach: float) -> Parameter:
    low, high = _POSSIBLE.get(name, (0.0, math.inf))
    low, high = max(low, value / reach), min(high, value * reach)
    return Parameter(name, cause, dimension, value, spread, low, high, logarithmic=True)


def _of_the_materials(device: Die, model: Model, centre: float) -> Iterator[Parameter]:
    substrate, effects = device.substrate, model.effects
    for name, dimension, spread, reach in (
        ("velocity", units.VELOCITY, 0.01, 1 + VELOCITY_RANGE),
        ("k2", units.FRACTION, 0.15, 2.5),
        ("permittivity", units.NUMBER, 0.05, 1.6),
    ):
        parameter = _relative(name, name, dimension, getattr(substrate, name), spread, reach)
        yield replace(parameter, role=Role.ALWAYS, step=5e-9 if name == "velocity" else parameter.step)
    if Effect.PROPAGATION_LOSS in effects:
        rate, most = substrate.loss_rate(centre), 1e4 * (centre / 1e9) ** 2
        yield Parameter("loss", "loss", units.LOSS_RATE, rate, 0.1 + rate, 0.0, max(most, rate))
    if Effect.ELECTRODE_RESISTANCE in effects:
        yield _relative("resistivity", "resistivity", units.RESISTIVITY, device.metal.resistivity, 0.4, 20.0)


def _of_the_dimensions(device: Die, model: Model) -> Iterator[Parameter]:
    substrate = device.substrate
    weighs = substrate.displacement or substrate.mechanical_reflection or substrate.stack
    if Effect.ELECTRODE_VELOCITY in model.effects and weighs:
        yield _relative("thickness", "thickness", units.LENGTH, device.thickness, 0.1, 2.0)
    # No line or space may close, nor leave the range of metallization that a device can have.
    room = min(min(line_and_space(each)) - 0.02 * each.pitch * (not isinstance(each, Strips)) for each in device.arrays)
    if room > 0:
        spread = 0.03 * narrowest_feature(device)
        yield Parameter(
            "line_width", "line_width", units.LENGTH, 0.0, spread, -room / 2, room / 2, Role.ON_TRIAL, step=1e-4
        )
    yield replace(
        _relative("aperture", "aperture", units.LENGTH, widest_aperture(device), 0.01, 1.5), role=Role.ON_TRIAL
    )


def _of_the_electrodes(device: Die, model: Model, centre: float, among_others: bool) -> Iterator[Parameter]:
    """Factors serve wherever the constants must follow the pitch, and measured values elsewhere."""
    substrate, com, surface = device.substrate, device.com, model.surface(device)
    leaks = com.attenuation or (com.attenuation is None and (surface.leaks or substrate.metal_leakage))
    if Effect.PROPAGATION_LOSS in model.effects and leaks and com.factor("attenuation"):
        factor = _relative("attenuation_factor", "attenuation", units.NUMBER, com.factor("attenuation"), 0.5, 100.0)
        yield replace(factor, role=Role.ON_TRIAL)
    if Effect.ELECTRODE_VELOCITY not in model.effects:
        return
    follows = resonates(device) and bool(surface.cells or len({each.pitch for each in device.transducers}) > 1)
    slowing, reflecting = (among_others or (follows and given is None) for given in (com.velocity, com.reflection))
    if slowing and com.factor("slowing"):
        factor = _relative("slowing_factor", "electrode_velocity", units.NUMBER, com.factor("slowing"), 0.2, 5.0)
        yield replace(factor, role=Role.ON_TRIAL)
    if reflecting:
        yield Parameter(
            "reflection_factor", "reflection", units.NUMBER, com.factor("reflection"), 0.3, -10.0, 10.0, Role.ON_TRIAL
        )
    estimates = electrode_constants(device, model, centre)
    speed, strength = estimates["electrode_velocity"], estimates["reflection"]
    spread = 0.2 * abs(1 - speed / substrate.velocity) + 2e-5
    slowed = _relative("electrode_velocity", "electrode_velocity", units.VELOCITY, speed, spread, 1.06)
    yield replace(slowed, role=Role.FIXED if slowing else Role.ON_TRIAL)
    spread = 0.005 + 0.5 * abs(strength)
    role = Role.FIXED if reflecting else Role.ON_TRIAL
    yield Parameter("reflection", "reflection", units.FRACTION, strength, spread, -0.5, 0.5, role)


def _of_the_circuit(device: Die, model: Model, traces: Traces) -> Iterator[Parameter]:
    def stray(name: str, cause: str, spread: float, role: Role = Role.IF_NEEDED) -> Parameter:
        dimension, most = (units.INDUCTANCE, 1e-6) if cause in ("wires", "ground") else (units.CAPACITANCE, 1e-9)
        return Parameter(name, cause, dimension, getattr(device.parasitics, name, 0.0), spread, 0.0, most, role)

    if model.strays(device):
        # Parasitics can only add to the wiring, which may have less than was extracted.
        yield Parameter("strays", "strays", units.NUMBER, 1.0, 0.2, 0.0, 3.0, Role.ON_TRIAL)
    if len(device.ports) > 1:
        # Across a lone resonator, feedthrough is one more share of its capacitance.
        always = traces.transmits and not lone_resonator(device)
        yield stray("feedthrough", "feedthrough", 0.2e-12, Role.ALWAYS if always else Role.IF_NEEDED)
        yield stray("ground_inductance", "ground", 0.5e-9)
        if traces.transmits and any(port.matching for port in device.ports):
            yield stray("board_feedthrough", "board_feedthrough", 0.1e-12)
    for number, port in enumerate(device.ports):
        if number < 2:
            yield stray(f"{side_name(number)}_pad", "pads", 0.7e-12)
            yield stray(f"{side_name(number)}_wire", "wires", 3e-9)
        yield from _of_the_matching(side_name(number), port)
    for number, part in enumerate(device.parts, start=1):
        yield _relative(f"part{number}", "parts", _PART_DIMENSIONS[part.kind], part.value, 0.1, 3.0)
        if part.q is not None and part.kind == "L":
            yield _relative(f"q{number}", "parts", units.NUMBER, part.q, 0.3, 10.0)


def _of_the_cables(traces: Traces) -> Iterator[Parameter]:
    for number, side in enumerate(traces.sides):
        reflects, seen = (number, number) in traces.entries, any(number in entry for entry in traces.entries)
        if traces.has_phase and seen:
            bounds = (-LONGEST_CABLE, LONGEST_CABLE)
            yield Parameter(f"{side}_delay", "cables", units.TIME, 0.0, 50e-9, *bounds, step=1e-8)
        if seen:
            # Without a reflection to pin it, a cable's loss would pass for weaker coupling.
            role = Role.IF_NEEDED if reflects else Role.FIXED
            yield Parameter(f"{side}_cable_loss", "cables", units.LEVEL, 0.0, 0.2, 0.0, 6.0, role)
    if not traces.has_phase and traces.transmits:
        yield Parameter("noise_floor", "cables", units.NUMBER, 1e-5, 1e-3, 1e-7, 0.1, Role.ALWAYS)


def _of_the_matching(side: str, port: Port) -> Iterator[Parameter]:
    for number, part in enumerate(port.matching, start=1):
        name, cause = f"{side}_part{number}", f"{side}_matching"
        if isinstance(part, Transformer):
            ratio = _relative(name, cause, units.NUMBER, part.ratio, 0.03, 1.5)
            yield replace(ratio, low=max(ratio.low, 1e-3), high=min(ratio.high, 1e3))
            continue
        yield _relative(name, cause, _PART_DIMENSIONS[part.kind], part.value, 0.05, 2.0)
        if part.q is not None and part.kind == "L":
            yield _relative(f"{side}_q{number}", cause, units.NUMBER, part.q, 0.3, 10.0)


def as_directed(
    parameters: Mapping[str, Parameter],
    free: Iterable[str],
    fix: Mapping[str, Given | None],
    bounds: Mapping[str, tuple[Given, Given]],
) -> tuple[dict[str, Parameter], dict[str, float]]:
    """Return the parameters with the user's choices, and the values of those fixed away from nominal."""
    chosen, values = dict(parameters), {}

    def known(key: str, name: str) -> Parameter:
        if name not in chosen:
            problem = f'= "{name[:60]}" is no parameter of this device, model and data'
            raise InputError(f"{problem}; {suggestion(name[:60], chosen)}", key)
        if key != "fix" and name in fix:
            raise InputError(f'= "{name}" is fixed as well; choose one', key)
        return chosen[name]

    for name in free:
        each = known("free", name)
        chosen[name] = replace(each, role=Role.ALWAYS, spread=parameters[name].spread * _WIDER_WHEN_FREED)
    for name, ends in bounds.items():
        each = known("bounds", name)
        low, high = (_read(each, end, "bounds") for end in ends)
        if low >= high:
            raise InputError(f"for {name} must run from a lower value to a higher one", "bounds")
        reach = math.log(high / low) if each.logarithmic else high - low
        spread = max(each.spread, reach / 2)
        step = each.step * min(each.spread, reach) / spread
        chosen[name] = replace(each, role=Role.ALWAYS, low=low, high=high, spread=spread, step=step, bounded=True)
    for name, given in fix.items():
        each = known("fix", name)
        chosen[name] = replace(each, role=Role.FIXED)
        if given is not None:
            values[name] = _read(each, given, "fix")
    for constant, factor in IN_PLACE_OF.items():
        if factor in chosen and (constant in values or chosen[constant].role is not Role.FIXED):
            chosen[factor] = replace(chosen[factor], role=Role.FIXED)
        elif factor in chosen and constant in fix and chosen[factor].role is Role.ON_TRIAL:
            del chosen[factor]
    return chosen, values


def _read(parameter: Parameter, given: Given, key: str) -> float:
    """Return a value that a device can hold."""
    usual = (parameter.nominal / 100, parameter.nominal * 100) if parameter.logarithmic else None
    low, high = _POSSIBLE.get(parameter.name) or usual or (parameter.low, parameter.high)
    if parameter.cause == "cables" and parameter.name.endswith("_delay"):
        low, high = -1e-5, 1e-5
    try:
        plain = not isinstance(given, str) or given.strip() == "0"
        value = float(given) if plain else parse_quantity(given, parameter.dimension)
        require_between("", value, low, high, "(SI)")
    except InputError as error:
        raise InputError(f"{parameter.name} {error.problem}", key) from None
    return value
