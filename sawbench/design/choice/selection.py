"""Designing the promising options in turn, until one meets the specification."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sawbench.design.assessment.robustness import with_yield
from sawbench.design.assessment.verification import within_layout
from sawbench.design.choice.screening import Option, promising
from sawbench.design.prospect import Outlook
from sawbench.design.resonant.designer import design_both, design_resonant
from sawbench.design.resonant.one_port import design_resonator
from sawbench.design.result import Candidate, Designer, Draft
from sawbench.design.search.starts import Search
from sawbench.design.transversal.designer import design_transversal
from sawbench.design.unidirectional.designer import design_unidirectional
from sawbench.errors import InputError
from sawbench.models.model import Model
from sawbench.tolerances.wording import percent

DESIGNERS: dict[str, Designer] = {
    "transversal": design_transversal,
    "spudt": design_unidirectional,
    "slanted": design_unidirectional,
    "ladder": design_resonant,
    "coupled-resonator": design_resonant,
    "resonator": design_resonator,
}
"""By structure."""

_MOST_DESIGNS = 4
_SHARES = {Outlook.LIKELY: 0.7, Outlook.DOUBTFUL: 0.5}
"""Of the time that is left, what one design may take while others wait."""
_NAMED_MISSES = 2


@dataclass(frozen=True, eq=False)
class Attempt:
    option: Option
    draft: Draft | None
    refusal: InputError | None = None
    cut_short: bool = False
    """Whether its time ran out."""

    @property
    def passed(self) -> bool:
        return self.draft is not None and self.draft.verified.verdict.passed

    @property
    def outcome(self) -> str:
        if self.draft is None:
            return f"refused: {self.refusal}"
        verdict = self.draft.verified.verdict
        names = [check.name for check in sorted(verdict.failures, key=lambda check: -check.shortfall)]
        more = f" and {len(names) - _NAMED_MISSES} more" * (len(names) > _NAMED_MISSES)
        loss = "" if verdict.loss is None else f" at {verdict.loss:.2f} dB"
        few_good = f"min_yield ({percent(verdict.yield_ or 0.0)} good)"
        missed = f"missed {', '.join(names[:_NAMED_MISSES]) or few_good}{more}{loss}"
        return f"met{loss}" if verdict.passed else missed + ", out of time" * self.cut_short


def attempt(option: Option, model: Model, search: Search) -> Attempt:
    spec, *receiver = option.specs
    try:
        if receiver:
            draft = design_both(spec, receiver[0], model, search)
        else:
            draft = DESIGNERS[option.structure](spec, model, search)
    except InputError as error:
        return Attempt(option, None, error)
    specs, verified, late = draft.specs or option.specs, draft.verified, search.late
    if verified.verdict.passed:
        verified = with_yield(specs, within_layout(specs[0], verified), model, search.run)
    return Attempt(option, replace(draft, verified=verified, specs=specs), cut_short=late)


def attempts(options: Sequence[Option], model: Model, search: Search) -> list[Attempt]:
    """Return the designs in the order in which they were made. If none is promising, the least unsuited is made."""
    queue, made = promising(options)[:_MOST_DESIGNS], list[Attempt]()
    for option in queue or [each for each in options if each.prospect.loss < math.inf] or options[:1]:
        if any(each.draft for each in made) and (search.late or made[-1].passed or option not in queue):
            break
        if len(options) > 1:
            search.progress(f"Designing {option.label}: {option.prospect}")
        made.append(
            attempt(option, model, search.part(_SHARES[option.prospect.outlook] if option in queue[:-1] else 1))
        )
    return made


def nearest(made: Sequence[Attempt]) -> Attempt:
    """Return the one that meets the limits or comes nearest; where every one was refused, raise the first refusal."""
    drafts = {each: each.draft.verified.verdict for each in made if each.draft}
    if not drafts:
        assert made[0].refusal is not None
        raise made[0].refusal

    def distance(each: Attempt) -> tuple[bool, float, float]:
        verdict = drafts[each]
        return not verdict.passed, sum(check.shortfall for check in verdict.failures), -(verdict.yield_ or 0.0)

    return min(drafts, key=distance)


def candidates(options: Sequence[Option], made: Sequence[Attempt], chosen: Attempt) -> tuple[Candidate, ...]:
    """Return the table of why: every design that was made, then the best option of each other structure."""
    if len(options) < 2:
        return ()
    rows = [(each.option, each.outcome) for each in made if each.draft or each.option.prospect.plausible]
    alone = len({each.structure for each in options}) == 1
    for option in options:
        runner_up = alone and len(rows) <= _NAMED_MISSES and all(option is not each for each, _ in rows)
        if runner_up or all(option.structure != each.structure for each, _ in rows):
            rows.append((option, ""))
    return tuple(
        Candidate(
            option.structure,
            option.substrate.name,
            option.prospect.outlook.name.lower(),
            str(option.prospect),
            outcome,
            option is chosen.option,
        )
        for option, outcome in rows
    )
