"""The transducers worth trying beside the one that is predistorted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from sawbench.analysis import Limits
from sawbench.design.bands import estimated_duration, passband_groups, passband_span
from sawbench.design.budget import Budget
from sawbench.design.comb_partner import comb_obstacle, comb_pattern
from sawbench.design.device_model import DeviceModel
from sawbench.design.engines import Engine
from sawbench.design.frame import Frame
from sawbench.design.reference import Reference
from sawbench.design.spec import Weighting
from sawbench.design.tapping import Tapping
from sawbench.design.unapodized import supporting_pattern
from sawbench.geometry import Transducer

_UNAPODIZED_DURATIONS = (1.25, 1.05, 0.85, 0.68, 0.52, 0.38, 0.26, 0.16, 0.08, 0.04)
"""Times the reciprocal of the bandwidth. At 1.25 a uniform transducer is 6.5 dB down at the band edges."""
_APODIZED_DURATIONS = (0.7, 0.55, 0.4)
"""Times Kaiser's estimate for the whole filter."""
_PARTNER_RIPPLE = 2.0
"""dB. The other transducer evens it out."""


@dataclass(frozen=True)
class Partner:
    weighting: Weighting
    transducer: Transducer


def partners_for(
    frame: Frame, model: DeviceModel, engine: Engine, references: tuple[Reference, ...]
) -> Iterator[Partner]:
    """Yield the partners of each suitable kind, from long to short.

    A uniform one must span all passbands with its main lobe. A withdrawal pattern can have a lobe on each.
    """
    spec, side = frame.spec, 1 - frame.tapped

    def counts(durations: list[float]) -> list[int]:
        return sorted({frame.count(side, duration, frame.fewest(1 - side)) for duration in durations}, reverse=True)

    def unapodized(weighting: Weighting, width: float) -> Iterator[Partner]:
        for count in counts([share / width for share in _UNAPODIZED_DURATIONS]):
            yield Partner(weighting, frame.transducer(side, supporting_pattern(frame, side, count, weighting)))

    if frame.weightings[side] == "apodized":
        whole = max([estimated_duration(spec, 0.01), *(reference.duration for reference in references)])
        whole = min(whole, frame.room / spec.substrate.velocity / 1.5)
        shared = counts([share * whole for share in _APODIZED_DURATIONS])
        yield from (_sharing(frame, count, model, engine, references) for count in shared)
        return
    span, widest = passband_span(spec).width, max(group.width for group in passband_groups(spec))
    if spec.synthesis.method == "composite" and comb_obstacle(frame) is None:
        yield from _combs(frame, side, counts([share / span for share in _UNAPODIZED_DURATIONS]))
        return
    yield from unapodized(frame.weightings[side], span)
    if frame.ports[side].weighting != "uniform" and span > 4 * widest:
        yield from unapodized("withdrawal", widest)


def _combs(frame: Frame, side: int, counts: list[int]) -> Iterator[Partner]:
    for pattern in dict.fromkeys(comb_pattern(frame, side, count) for count in counts):
        withdrawn = "-" * (len(frame.fingers[side]) + 1) in pattern
        yield Partner("withdrawal" if withdrawn else frame.weightings[side], frame.transducer(side, pattern))


def _sharing(
    frame: Frame, electrodes: int, model: DeviceModel, engine: Engine, references: tuple[Reference, ...]
) -> Partner:
    """Return an apodized input with the square root of the response: half of every level in dB, in linear phase."""
    spec = frame.spec
    halved = Limits(
        passbands=tuple(
            replace(
                band,
                ripple=_PARTNER_RIPPLE,
                phase_ripple=None,
                delay_ripple=None,
                shape=tuple((frequency, level / 2) for frequency, level in band.shape),
                delay=(),
            )
            for band in spec.passbands
        ),
        stopbands=tuple(replace(band, rejection=band.rejection / 2) for band in spec.stopbands),
    )
    device = frame.device(frame.transducer(0, frame.uniform(0, electrodes)), frame.transducer(1, "-+"))
    roots = tuple(replace(reference, power=0.5) for reference in references)
    tapping = Tapping(device, 0, model, halved, Budget(estimated_duration(halved, 0.01)), roots)
    return Partner("apodized", tapping.first_fit(engine).device.transducers[0])
