"""Where a device lies outside what a model can vouch for."""

from collections.abc import Iterator

import numpy as np

from sawbench.fullwave.constants import STRONG_LEAKAGE, STRONG_RIVAL
from sawbench.geometry import ComParameters, Coupler, Die, Grating, Port, Strips, Track
from sawbench.geometry.die import ROOM_TEMPERATURE
from sawbench.geometry.measures import wired_strays
from sawbench.materials.metal import mechanical_reflection
from sawbench.materials.stack import free_wave
from sawbench.models.constants.computed import estimated_by_request
from sawbench.models.constants.surface import adds_in_phase
from sawbench.models.diffraction.direct_wave import diffraction_obstacle, diffracts
from sawbench.models.diffraction.slowness import beam_constants, constants_of_curve
from sawbench.models.effects import Effect
from sawbench.models.model import FULL_WAVE, MODELS, Model
from sawbench.models.terminals import crosses_ports
from sawbench.models.waves.slant import MAX_CHANNELS, channels_needed

_THIN_METAL = 0.03
_NARROW_APERTURE = 10.0
_WIDEST_STRIP = 1.5
"""All three in wavelengths."""
_WEAK_REFLECTION = 0.2
_SAME_BEAM = (0.02, 1e-3)
"""The error of the anisotropy, and of the angle in rad, that a curve of one point to a degree gives."""
_DIRECTED = 0.3
_OTHER_COUPLING = 0.04
"""More than the rounding of any k2 in the catalogue."""
_USUAL_TEMPERATURES = (-60.0, 150.0)


def validity_warnings(model: Model, device: Die, highest_frequency: float) -> tuple[str, ...]:
    """Return one sentence, with its cause, for each reason to doubt a simulation up to that frequency."""
    if model.name == FULL_WAVE:
        return (*_of_finite_elements(device), *_partly_modelled(model, device))
    found = (
        *_beyond_the_model(model, device, highest_frequency),
        *(doubt for track in device.tracks for doubt in _of_a_track(model, device, track, highest_frequency)),
        *_partly_modelled(model, device),
        *_missing_constants(model, device),
        *_unused(device),
    )
    if Effect.ELECTRODE_REFLECTION not in MODELS[model.name]:
        found += tuple(_needs_reflections(model, device))
    return tuple(dict.fromkeys(found))


def highest_valid_frequency(device: Die) -> float:
    """Return where the widest pitch is a wavelength. Above it the electrodes scatter the wave into the bulk."""
    return device.substrate.velocity / max(each.pitch for each in device.transducers)


def _of_finite_elements(device: Die) -> Iterator[str]:
    substrate = device.substrate
    if device.com != ComParameters():
        yield "the full-wave model works from the crystal, and does not use [com]"
    if substrate.stack and abs(substrate.k2 / (own := free_wave(substrate.stack).k2) - 1) > _OTHER_COUPLING:
        yield f"the full-wave model has the crystal's k2 of {own:.3g}, and not the substrate's {substrate.k2:.3g}"
    if estimated_by_request(substrate):
        yield "the full-wave model does not use the substrate's mechanical_reflection, displacement or leakage"


def _beyond_the_model(model: Model, device: Die, highest_frequency: float) -> Iterator[str]:
    substrate, effects, com = device.substrate, model.effects, device.com
    wavelength = min(transducer.wavelength for transducer in device.transducers)
    scatters = bool(effects & {Effect.ELECTRODE_VELOCITY, Effect.ELECTRODE_REFLECTION})
    surface = model.surface(device)
    measured = all(getattr(com, key) is not None or surface.computes(key) for key in ("velocity", "reflection"))
    if scatters and device.metal.c11 <= 4 / 3 * device.metal.c44:
        yield "no solid has a c11 below 4/3 of its c44, as the metal does; the two may have been swapped"
    if substrate.free_leakage is not None and not measured:
        yield (
            f"{substrate.name} carries a leaky wave, whose velocity, coupling and reflection change strongly with the "
            "metal's thickness and which scatters into bulk waves; give measured values in [com]"
        )
    elif substrate.free_leakage is not None and com.transduction is None and not surface.computes("transduction"):
        yield (
            f"the coupling is that of {substrate.name} under thin metal, and thick metal can double a leaky wave's; "
            "give transduction in [com]"
        )
    if scatters and not measured and device.thickness > _THIN_METAL * wavelength:
        yield (
            f"the metal is {device.thickness / wavelength:.1%} of the wavelength thick, and the estimates of velocity "
            f"and reflection are first order, good to about {_THIN_METAL:.0%}; give measured values in [com]"
        )
    if substrate.free_leakage is not None and any(each.period > 2 for each in surface.cells):
        yield f"{substrate.name} carries a leaky wave, and the bulk wave beside it is modelled for single fingers alone"
    if any(each.cell.rival > STRONG_RIVAL for each in surface.cells):
        yield "a second mode lies near the band under these electrodes, and is left out; see it with sawbench cell"
    if any(each.cell.attenuation > STRONG_LEAKAGE for each in surface.cells):
        yield "the wave leaks strongly under these electrodes, so its constants are rough; try the full-wave model"
    if any(abs(each.cell.quadrature) > _DIRECTED * max(abs(each.cell.reflection), 1e-3) for each in surface.cells):
        yield f"on {substrate.name} single fingers launch more one way, which only the full-wave model has"
    if scatters and highest_frequency > (limit := highest_valid_frequency(device)):
        yield (
            f"above {limit / 1e6:.4g} MHz the pitch is more than a wavelength: velocity and reflection under the "
            "electrodes are rough there, and scattering into bulk waves is not modelled"
        )
    narrowest = min(track.aperture / min(each.wavelength for each in track.transducers) for track in device.tracks)
    if Effect.DIFFRACTION in effects and narrowest < _NARROW_APERTURE:
        yield (
            f"the aperture is only {narrowest:.3g} wavelengths, where transverse modes and the "
            "fields at the finger ends matter; neither is modelled"
        )
    if Effect.TEMPERATURE in effects and not _USUAL_TEMPERATURES[0] <= device.temperature <= _USUAL_TEMPERATURES[1]:
        yield f"{device.temperature:g} degC is far from {ROOM_TEMPERATURE:g} degC, where tcd and tcd2 hold"


def _of_a_track(model: Model, device: Die, track: Track, highest_frequency: float) -> Iterator[str]:
    surface, transducers = model.surface(device), track.transducers
    if Effect.DIFFRACTION in model.effects and (obstacle := diffraction_obstacle(surface, track)):
        yield f"diffraction is left out: {obstacle}"
    weighted = any(each.apodized for each in transducers) or any(isinstance(e, Coupler) for e in track.elements)
    uneven = any(isinstance(each, Strips) or each.end_pitch for each in transducers)
    if diffracts(surface, track) and weighted and len(track.rows) > 1 and uneven:
        yield (
            "with a chirp or strips, diffraction is that between two whole apertures; what it does to apodization and "
            "through a coupler is left out, so the rejection may be worse than shown"
        )
    if track.slanted and channels_needed(surface, track, highest_frequency) > MAX_CHANNELS:
        yield f"the slant needs more than {MAX_CHANNELS} channels at the top of the sweep, so its rejection is rough"
    floats = any(isinstance(each, Grating) and each.connection == "open" for each in track.elements)
    if track.slanted and (floats or any(each.floating.any() for each in transducers)):
        yield "in a slanted track, floating strips are taken to pass no current from one channel to another"
    strips = [each for each in transducers if isinstance(each, Strips)]
    if strips and model.name == "mason":
        yield "the mason model has no strips; they are taken as in the p-matrix model"
    if any(max(each.widths) * highest_frequency > _WIDEST_STRIP * device.substrate.velocity for each in strips):
        yield f"a strip is over {_WIDEST_STRIP:g} wavelengths wide at the top of the sweep, so its charge is rough"


def _partly_modelled(model: Model, device: Die) -> Iterator[str]:
    surface = model.surface(device)
    if Effect.STRAYS in model.effects and wired_strays(device) != device.strays:
        yield "[strays] names nodes or transducers that the die lacks, and those entries are left out; extract it anew"
    cavity = any(isinstance(element, Grating) and surface.reflects(element) for element in device.arrays)
    for effect, given, name in (
        (Effect.ECHOES, device.echoes, "an echo"),
        (Effect.RESIDUAL, device.residual, "the residual"),
    ):
        if effect in model.effects and given and len(device.ports) == 1:
            yield f"{name} acts on the signal between two ports, so it does nothing in a one-port"
        elif effect in model.effects and given and not crosses_ports(device):
            yield f"{name} acts on the wave from one port to another, and no track has transducers of both"
        elif effect in model.effects and given and cavity:
            yield (
                f"between gratings {name} can make the die give out power; the conductance added to prevent that "
                "lowers the Q and can cost several dB"
            )


def _unused(device: Die) -> Iterator[str]:
    if len(device.ports) == 1:
        keys = [f"parasitics.{key}" for key in ("output_pad", "output_wire") if getattr(device.parasitics, key)]
        if keys := keys + ["[output]"] * (getattr(device, "output", Port()) != Port()):
            yield f"{' and '.join(keys)} cannot act, as the device has one port"
    substrate = device.substrate
    if substrate.displacement_phase and not substrate.displacement:
        yield "displacement_phase is not used without displacement; give the substrate both"


def _missing_constants(model: Model, device: Die) -> Iterator[str]:
    substrate, effects, surface = device.substrate, model.effects, model.surface(device)
    if Effect.TEMPERATURE in effects and device.temperature != ROOM_TEMPERATURE and substrate.tcd is None:
        acts = "has no effect" if substrate.tcd2 is None else "acts through tcd2 alone"
        yield f"the temperature {acts}, as the substrate has no tcd; give it one"
    spreading = any(diffracts(surface, track) and len(track.rows) > 1 for track in device.tracks)
    if spreading and substrate.anisotropy is None and not substrate.slowness:
        yield "diffraction takes the substrate as isotropic, as it has no anisotropy; give it one"
    if spreading and substrate.slowness:
        given, own = beam_constants(substrate), constants_of_curve(substrate.slowness)
        if abs(given[0] - own[0]) > _SAME_BEAM[0] or abs(given[1] - own[1]) > _SAME_BEAM[1]:
            yield (
                f"the slowness curve has an anisotropy of {own[0]:.3f} and a power_flow_angle of "
                f"{np.degrees(own[1]):.2f} deg; it is bent to the {given[0]:.3f} and "
                f"{np.degrees(given[1]):.2f} deg that are given"
            )
    unknown = (
        device.com.reflection is None
        and not surface.computes("reflection")
        and mechanical_reflection(substrate, device.metal) is None
    )
    in_phase = any(adds_in_phase(array) for array in device.arrays)
    if Effect.ELECTRODE_REFLECTION in effects and unknown and in_phase:
        yield (
            f"electrodes reflect only electrically, as the mechanical reflection of {device.metal.name} on "
            f"{substrate.name} is not known; give mechanical_reflection, or reflection in [com]"
        )


def _needs_reflections(model: Model, device: Die) -> Iterator[str]:
    remedy = "use the p-matrix model"
    if any(isinstance(element, Grating) for element in device.arrays):
        yield f"gratings do not reflect in the {model.name} model; {remedy}"
    if Effect.PROPAGATION_LOSS not in model.effects and Effect.ELECTRODE_RESISTANCE not in model.effects:
        return  # an idealised result was asked for
    if device.com.velocity is not None or device.com.reflection is not None:
        yield f"the {model.name} model does not use the velocity or the reflection in [com]; {remedy}"
    surface = Model.select("p-matrix").surface(device)
    for transducer in device.transducers:
        if isinstance(transducer, Strips):
            yield f"strips do not reflect in the {model.name} model, so no cell is unidirectional; {remedy}"
            continue
        bragg = np.array([device.substrate.velocity / (2 * transducer.pitch)])
        total = transducer.electrodes * float(np.abs(surface.cell(transducer, bragg, True).reflection).max())
        if transducer.period == 2 and total > _WEAK_REFLECTION:
            place = f"of port {transducer.port}" if transducer.port else "between " + " and ".join(transducer.nodes)
            yield (
                f"the single fingers {place} reflect strongly (N |r| = {total:.2g}), which the "
                f"{model.name} model leaves out; {remedy}"
            )
