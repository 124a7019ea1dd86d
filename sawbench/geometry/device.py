"""The short way to describe a die of one track and grounded ports, which is all that format 1 holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

from sawbench.errors import InputError
from sawbench.geometry.die import Die
from sawbench.geometry.elements import Transducer
from sawbench.geometry.nodes import PORT_NODES
from sawbench.geometry.ports import Lumped, Port
from sawbench.geometry.strips import Strips
from sawbench.geometry.track import Element, Track


@dataclass(frozen=True, kw_only=True, eq=False)
class Device(Die):
    """Elements from left to right along one track, with the circuit around them. Lengths are in metres.

    Transducers that name the same port are in parallel. `input` is port 1 and `output` is port 2. It is a `Die`
    whose tracks and ports follow from these; `ports` has those with a transducer, one or two.
    """

    aperture: float
    elements: tuple[Element, ...]
    input: Port = field(default_factory=Port)
    output: Port = field(default_factory=Port)
    tracks: tuple[Track, ...] = field(init=False, repr=False)
    ports: tuple[Port, ...] = field(init=False, repr=False)
    parts: tuple[Lumped, ...] = field(init=False, repr=False, default=())

    def __post_init__(self) -> None:
        for index, element in enumerate(elements := tuple(self.elements)):
            if not _fits(element):
                problem = "is strips, slanted, or on nodes of its own; put it in a [[track]] of format 2, or a Die"
                raise InputError(problem, f"element[{index}]")
        for key, nodes in zip(("input", "output"), PORT_NODES, strict=True):
            if getattr(self, key).nodes not in (None, nodes):
                raise InputError("are those of a grounded port here; for others, use a Die", f"{key}.nodes")
        object.__setattr__(self, "elements", tuple(map(_numbered, elements)))
        object.__setattr__(self, "tracks", (Track(aperture=self.aperture, elements=self.elements),))
        numbers = {transducer.port for transducer in self.transducers}
        if 1 not in numbers:
            raise InputError('has no transducer on port 1; add one with kind = "idt" and port = 1', "element")
        object.__setattr__(self, "ports", (self.input, self.output)[: len(numbers)])
        super().__post_init__()

    @property
    def transducers(self) -> tuple[Transducer, ...]:
        return tuple(element for element in self.elements if isinstance(element, Transducer))

    @property
    def starts(self) -> tuple[float, ...]:
        """Position of the left edge of each element."""
        return self.tracks[0].starts

    def key(self, track: int, element: int | None = None) -> str:
        return "element" if element is None else f"element[{element}]"

    def with_tracks(self, tracks: Sequence[Track]) -> Self:
        if len(tracks) != 1 or tracks[0].slant:
            raise InputError("must be one straight track in a Device; for others, use a Die", "tracks")
        return replace(self, aperture=tracks[0].aperture, elements=tracks[0].elements)

    def with_parts(self, parts: Sequence[Lumped]) -> Self:
        if parts:
            raise InputError("cannot lie between the nodes of a Device; use a Die", "parts")
        return self

    def with_ports(self, ports: Sequence[Port]) -> Self:
        return replace(self, input=ports[0], output=ports[1] if len(ports) > 1 else self.output)


def simplest(die: Die) -> Die:
    """Return the equal `Device` if there is one, and otherwise the die itself."""
    track, *others = die.tracks
    plain = not (others or die.parts or track.name or track.slant) and all(map(_fits, track.elements))
    if isinstance(die, Device) or not plain or die.terminals != PORT_NODES[: len(die.ports)]:
        return die
    shared = {
        each.name: getattr(die, each.name) for each in fields(Die) if each.name not in ("tracks", "ports", "parts")
    }
    device = Device(aperture=track.aperture, elements=track.elements, **shared)
    return device.with_ports([replace(port, nodes=None) for port in die.ports])


def _fits(element: Element) -> bool:
    if isinstance(element, Strips) or element.slant:
        return False
    return not isinstance(element, Transducer) or element.nodes in PORT_NODES


def _numbered(element: Element) -> Element:
    if isinstance(element, Transducer) and not element.port:
        return replace(element, port=PORT_NODES.index(element.nodes) + 1)
    return element
