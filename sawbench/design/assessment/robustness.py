"""How far the verdict on a design can be trusted: its yield, what it can stand, and where the model ends."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from sawbench.analysis import Limits, Verdict
from sawbench.analysis.limits import Band
from sawbench.analysis.verdict import DEEPEST_CREDIBLE, Check
from sawbench.design.assessment.verification import Verified
from sawbench.errors import InputError
from sawbench.geometry import Die
from sawbench.models.model import Model
from sawbench.models.validity import highest_valid_frequency
from sawbench.tolerances.caveats import unseen_causes
from sawbench.tolerances.headroom import Headroom, headroom
from sawbench.tolerances.screening import QuickYield, Screening
from sawbench.tolerances.sliding import REACH
from sawbench.tolerances.trial import Trial, for_the_die
from sawbench.tolerances.wording import limit_name, percent
from sawbench.workers import Mapper, in_turn

GOOD_YIELD = 0.95
"""What a design aims at without `min_yield`, and below which it warns."""
_OF_THE_LOSS = 0.6
"""The share of the bad parts allowed that a design plans on."""


@dataclass(frozen=True, eq=False)
class Robustness:
    estimate: QuickYield
    warnings: tuple[str, ...]
    _screening: Screening = field(repr=False)

    @cached_property
    def headroom(self) -> tuple[Headroom, ...]:
        """Empty if the nominal die misses a limit. It takes more simulations, so it is found on first use."""
        return headroom(self._screening)

    def find_headroom(self, run: Mapper) -> None:
        """Find it now, on workers."""
        vars(self)["headroom"] = headroom(self._screening, run)


def screened(limits: tuple[Limits, ...], die: Die, model: Model, run: Mapper) -> tuple[Screening, QuickYield] | None:
    """Return the yield of a die under the [tolerance] of its paths, or None without a limit to judge."""
    return _screened(limits, die, model, run, (die.substrate.provenance, die.substrate.stack))


@lru_cache(maxsize=4)
def _screened(
    limits: tuple[Limits, ...], die: Die, model: Model, run: Mapper, _: Hashable
) -> tuple[Screening, QuickYield] | None:
    """The last argument holds what acts on the yield, and takes no part in comparing two dies."""
    if len(die.ports) < 2:
        return None
    try:
        trial = Trial.of(die, limits, model, None, REACH)
    except InputError as error:
        raise (error.within("tolerance") if error.key == "line_width" else error) from None
    checks = [check for verdict in trial.nominal for check in verdict.checks]
    if not checks or any(check.value is None for check in checks):
        return None
    screening = Screening(trial)
    return screening, screening.estimate(for_the_die(limits).min_yield, run)


def with_yield(limits: Sequence[Limits], verified: Verified, model: Model, run: Mapper) -> Verified:
    """Add the yield to the verdict, if `min_yield` makes it one of the limits."""
    least = for_the_die(limits).min_yield
    if least is None or not (found := screened(tuple(limits), verified.device, model, run)):
        return verified
    return replace(verified, verdict=replace(verified.verdict, yield_=found[1].fraction, min_yield=least))


def yield_aim(limits: Limits) -> float:
    """Return the yield to design for, so that another draw of the parts still reaches the one that is asked for."""
    return 1 - _OF_THE_LOSS * (1 - (GOOD_YIELD if limits.min_yield is None else limits.min_yield))


def robustness_of(limits: Sequence[Limits], die: Die, model: Model, run: Mapper = in_turn) -> Robustness | None:
    """`limits` are those of a filter, or of both paths of a duplexer."""
    if (found := screened(tuple(limits), die, model, run)) is None:
        return None
    screening, estimate = found
    few_good = _shortfall(limits, screening, estimate) if screening.margins(screening.nominal).min() >= 0 else ()
    return Robustness(estimate, (*few_good, *unseen_causes(die, model, estimate.tolerances)), screening)


def _shortfall(limits: Sequence[Limits], screening: Screening, estimate: QuickYield) -> Iterator[str]:
    least = for_the_die(limits).min_yield
    if estimate.fraction < (GOOD_YIELD if least is None else least) and estimate.losses:
        worst = int(estimate.failures.argmax())
        check = [check for verdict in screening.trial.nominal for check in verdict.checks][worst]
        cause = estimate.chief_cause(worst)
        words = {"slide": "the shift in frequency from velocity, k2 and the metal", "k2": "the doubt in k2"}
        named = "the matching" if cause.startswith("part") else words.get(cause, cause.replace("_", " "))
        yield (
            f"only {percent(estimate.fraction)} of the parts would be good: most miss the {limit_name(check)}, "
            f"chiefly through {named}; leave more to the design, relax that limit, or narrow [tolerance]"
        )


def qualified(verdict: Verdict, limits: Sequence[Limits], die: Die, robustness: Robustness | None) -> Verdict:
    """Return the verdict with the yield in it, and a mark on each limit that is met where the model does not hold."""
    highest = highest_valid_frequency(die)

    def marked(check: Check) -> Check:
        reasons, value = [], check.value
        if isinstance(check.band, Band) and check.band.stop > highest:
            reasons.append(f"the model holds up to {highest / 1e6:.4g} MHz, where the pitch is a wavelength")
        if (
            check.is_minimum
            and check.quantity not in ("return_loss", "min_q")
            and value is not None
            and value > DEEPEST_CREDIBLE
        ):
            # A limit that lies well above the floor is met whatever the depth; only the figure means nothing.
            value = max(DEEPEST_CREDIBLE, min(value, check.limit))
            if check.limit > DEEPEST_CREDIBLE:
                reasons.append(f"bulk waves and the package leak more than -{DEEPEST_CREDIBLE:g} dB")
        return replace(check, value=value, capped=value != check.value, doubt=" and ".join(reasons))

    checks = tuple(map(marked, verdict.checks))
    doubts = [f"{each.name} is unconfirmed, as {each.doubt}; measure it" for each in checks if each.unconfirmed]
    return replace(
        verdict,
        checks=checks,
        warnings=(*verdict.warnings, *doubts, *(robustness.warnings if robustness else ())),
        yield_=robustness.estimate.fraction if robustness else None,
        min_yield=for_the_die(limits).min_yield,
    )
