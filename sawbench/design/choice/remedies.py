"""Advice after a miss: each choice that the user fixed is given up in turn, and designed, before it is named."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sawbench.analysis.verdict import Verdict
from sawbench.analysis.wording import attainable_limit
from sawbench.design.choice.screening import Option, options_for, promising
from sawbench.design.choice.selection import Attempt, attempt
from sawbench.design.search.starts import Search
from sawbench.design.spec import PortSpec, Spec
from sawbench.design.synthesis_options import Synthesis
from sawbench.geometry.process import ComParameters, Parasitics
from sawbench.models.model import Model

_MOST_TRIED, _MOST_ADVICE = 3, 6
_SHARE = 0.6
"""Of the time that is left, what one may take."""


class Remedy(NamedTuple):
    words: str
    option: Option


def tried_advice(
    specs: Sequence[Spec], made: Sequence[Attempt], best: Attempt, model: Model, search: Search
) -> list[str]:
    """Return a sentence on the first change that meets the limits, and one on those that were tried in vain."""
    remedies = [*_freed_choices(best.option, model), *_other_options(specs, made, model)]
    remedies.sort(key=lambda each: each.option.prospect.outlook)
    vain, lines = [], []
    for words, option in [each for each in remedies if each.option.prospect.plausible][:_MOST_TRIED]:
        if not search.late:
            search.progress(f"Trying it {words}")
            tried = attempt(option, model, search.part(_SHARE).silent())
            if tried.passed:
                lines.append(f"Tried {words}: every limit is {tried.outcome}.")
                break
            if not tried.cut_short:
                vain.append(words)
    return lines + [f"Tried in vain: {'; '.join(vain)}."] * bool(vain)


def shared_relaxations(verdict: Verdict) -> Iterator[str]:
    """Yield what to relax, for a design whose search has evened out its misses."""
    if not (failures := verdict.failures) and verdict.misses_yield:
        yield f'This design would meet the limits with min_yield = "{math.floor(100 * (verdict.yield_ or 0))} %".'
    if relaxed := [f"{check.name} to {attainable_limit(check)}" for check in failures if check.value is not None]:
        more = f", and {len(relaxed) - _MOST_ADVICE} more" * (len(relaxed) > _MOST_ADVICE)
        shared = " The search shares a shortfall among all limits, so relaxing the hardest alone may do."
        listed = ", ".join(relaxed[:_MOST_ADVICE])
        yield f"This design would meet the limits with {listed}{more}.{shared * (len(relaxed) > 1)}"


def _other_options(specs: Sequence[Spec], made: Sequence[Attempt], model: Model) -> Iterator[Remedy]:
    """Yield the best other structure on the user's substrate, and then the best on any."""
    seen = {each.option.label for each in made}
    open_structure = [replace(each, structure=None) for each in specs]
    anywhere = [replace(each, substrate=None, com=ComParameters()) for each in open_structure]
    for freed in (open_structure, anywhere) if any(each.substrate for each in specs) else (open_structure,):
        others = [each for each in promising(options_for(freed, model)) if each.label not in seen]
        if others and (any(each.structure for each in specs) or freed is anywhere):
            option = others[0]
            seen.add(option.label)
            keys = [f'structure = "{option.structure}"'] * (len(specs) == 1)
            keys += [f'substrate = "{option.substrate.name}"'] * (option.substrate != specs[0].substrate)
            dropped = ", without [com]" * (option.specs[0].com != specs[0].com)
            yield Remedy(f"with {' and '.join(keys)}{dropped}", option)


def _freed_choices(option: Option, model: Model) -> Iterator[Remedy]:
    for words, change in _CHANGES.items():
        if (changed := tuple(map(change, option.specs))) != option.specs:
            yield Remedy(words, options_for(changed, model)[0])


def _with_ports(spec: Spec, change: Callable[[PortSpec], PortSpec]) -> Spec:
    return replace(spec, input=change(spec.input), output=change(spec.output))


def _free_dimensions(spec: Spec) -> Spec:
    free = _with_ports(spec, lambda port: replace(port, electrodes=None, weighting=None, fingers=None))
    return replace(free, layout=replace(spec.layout, aperture=None, spacing=None, thickness=None))


def _free_matching(spec: Spec) -> Spec:
    return _with_ports(spec, lambda port: port if port.matching == "ladder" else replace(port, matching="auto"))


_CHANGES: dict[str, Callable[[Spec], Spec]] = {
    "with the electrodes, aperture, spacing and thickness left to the design": _free_dimensions,
    "without [synthesis]": lambda spec: replace(spec, synthesis=Synthesis()),
    'with matching = "auto"': _free_matching,
    "without [parasitics]": lambda spec: replace(spec, parasitics=Parasitics()),
    "without layout.max_length and layout.max_width": lambda spec: replace(
        spec, layout=replace(spec.layout, max_length=None, max_width=None)
    ),
}
"""The cheapest for the user first."""
