"""Reasons why a yield may be better on paper than on the wafer."""

from collections.abc import Iterator
from dataclasses import replace

from sawbench.analysis import Limits
from sawbench.geometry import ComParameters, Die, Parasitics
from sawbench.geometry.tolerances import Tolerances
from sawbench.materials.metal import mass_loading
from sawbench.models.effects import Effect
from sawbench.models.model import Model
from sawbench.models.validity import validity_warnings
from sawbench.tolerances.trial import Trial


def caveats(trial: Trial) -> tuple[str, ...]:
    device, limits, found = trial.device, trial.limits[0], list[str]()
    highest = max(band.stop for each in trial.limits for band in each.bands)
    for temperature in sorted({end for ends in trial.check_ranges for end in ends}):
        found += validity_warnings(trial.model, replace(device, temperature=temperature), highest)
    found += unseen_causes(device, trial.model, trial.tolerances)
    own, wanted = [port.impedance for port in device.ports], [limits.input.impedance, limits.output.impedance]
    if len(own) > 2 and len(trial.limits) == 1:
        found += (each for each in trial.nominal[0].warnings if "ports 1" in each or "duplexer" in each)
    if len(own) == 2 and own != wanted:
        found.append(
            f"the device is judged between its own ports, {own[0]:g} and {own[1]:g} ohm, but the "
            f"specification's are {wanted[0]:g} and {wanted[1]:g} ohm"
        )
    if len(own) == 2 and device.balanced != (limits.input.balanced, limits.output.balanced):
        found.append("the device is judged between its own ports, which are not balanced as the specification's are")
    if limits.frequency_tolerance not in (0.0, trial.tolerances.velocity):
        found.append("frequency_tolerance is not used, as the velocity's tolerance is given")
    # A specification may describe a die as well, for a design. Only the device's own values count here.
    keys = [key for key in ("substrate", "parasitics", "com", "echoes", "residual") if _differs(limits, device, key)]
    ports = zip((("input", limits.input), ("output", limits.output)), device.ports, strict=False)
    keys += [
        f"{side}.parallel"
        for (side, end), port in ports
        if len(own) == 2 and end.parallel not in (None, *port.matching)
    ]
    if keys:
        found.append(f"the device differs from the specification in {', '.join(keys)}; the device's own are used")
    if any(each.tolerance != limits.tolerance for each in trial.limits):
        found.append("the specifications differ in [tolerance], and one die has one spread; the first is used")
    return tuple(dict.fromkeys(found))


def _differs(limits: Limits, device: Die, key: str) -> bool:
    given = getattr(limits, key, None)
    return given not in (None, (), Parasitics(), ComParameters(), getattr(device, key))


def unseen_causes(device: Die, model: Model, tolerances: Tolerances) -> Iterator[str]:
    varied = (("thickness", tolerances.thickness), ("line width", tolerances.line_width))
    if not (causes := " and ".join(name for name, spread in varied if spread)):
        return
    remedy = "so the yield may be too high; include the shift in the velocity tolerance"
    if Effect.ELECTRODE_VELOCITY not in model.effects:
        yield f"{causes} cannot move the velocity or the reflection in this model, {remedy}"
        return
    weighs = model.surface(device).computes("velocity") or mass_loading(device.substrate, device.metal) is not None
    if device.com.velocity is not None:
        yield f"[com] fixes the velocity under the electrodes, which {causes} would move, {remedy}"
    elif tolerances.thickness and not weighs:
        yield f"thickness cannot move the velocity, as {device.substrate.name} has no displacement, {remedy}"
    if device.com.reflection is not None:
        yield f"[com] fixes the reflection of the electrodes, which {causes} would move, so the yield may be too high"
