"""From one start to the nearest good design: least squares to find the valley, and minimax to reach its floor.

Variables are scaled so that a step of one in any of them is a large, but not a wild, change.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize

from sawbench.arrays import BoolArray, RealArray

AIM = -1.5
"""Least squares pushes on every miss above this level."""
DIFFERENCE_STEP = 1e-6
_MOST_FOR_SLSQP = 150
"""Variables. Its dense subproblem grows with their cube."""
_STALL, _STALLED_STEPS = 2e-3, 3
_LONGEST_STEP = 1.5
_LEVELS = 5
_MOST_TRIES = 12
_MOST_HOLDS = 3
"""So often a step is solved again, with the variables held that it would take out of their bounds."""
_LEAST_SHARE, _MOST_STIFFENINGS = 0.4, 6
"""A step that a `Spacing` cuts to less than this share is damped more instead, which turns it away from the limit."""


@dataclass(frozen=True, eq=False)
class Spacing:
    """Limits on the difference from each variable to the next, as between edges, held by a logarithmic barrier.

    The barrier acts within one unit of a limit. Only `least_squares` knows of it.
    """

    least: RealArray
    most: RealArray
    """Infinite where there is none."""
    weight: float

    def _slack(self, x: RealArray) -> RealArray:
        return np.minimum([np.diff(x) - self.least, self.most - np.diff(x)], 1.0)

    def cost(self, x: RealArray) -> float:
        slack = self._slack(x)
        return 2 * self.weight * float(np.sum(slack - 1 - np.log(slack))) if slack.min() > 0 else math.inf

    def gradient(self, x: RealArray) -> RealArray:
        """Return that of half the cost."""
        below, above = 1 - 1 / self._slack(x)
        return np.asarray(-self.weight * np.diff(below - above, prepend=0, append=0))

    def metric(self, x: RealArray, free: BoolArray) -> RealArray:
        """Return the banded factor U of a damping U'U that grows as a limit nears, over the free variables."""
        stiffness = np.pad((self._slack(x) ** -2 - 1).sum(axis=0), 1)
        bands = np.array([-stiffness[:-1] * np.roll(free, 1), 1 + stiffness[:-1] + stiffness[1:]])
        return np.asarray(cholesky_banded(bands[:, free]))

    def reach(self, x: RealArray, step: RealArray) -> float:
        """Return the share of a step that uses up at most nine tenths of any slack."""
        slack, change = np.array([np.diff(x) - self.least, self.most - np.diff(x)]), np.diff(step)
        return 0.9 / max(float((np.array([-change, change]) / slack).max()), 0.9)


@dataclass(frozen=True, eq=False)
class Problem:
    misses: Callable[[RealArray], RealArray]
    """From (variable,) to (miss,). Without `jacobian` it must also take a leading axis of variants."""
    lower: RealArray
    upper: RealArray
    """A variable whose bounds are equal is held."""
    jacobian: Callable[[RealArray], RealArray] | None = None
    """Shaped (miss, variable). By default, forward differences in one call."""
    deadline: float = math.inf
    """As `time.time()` gives it. A descent that reaches it returns the best so far."""
    spacing: Spacing | None = None
    """The start must keep it."""

    def slopes(self, x: RealArray) -> RealArray:
        if self.jacobian is not None:
            return self.jacobian(x)
        misses = self.misses(x + DIFFERENCE_STEP * np.eye(len(x) + 1, len(x), -1))
        return np.asarray((misses[1:] - misses[0]).T / DIFFERENCE_STEP)


@dataclass(frozen=True, eq=False)
class Point:
    x: RealArray
    misses: RealArray
    damping: float = math.nan
    """Where least squares left it, for a descent that goes on from here."""

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(self.misses.max(), nan=math.inf))

    def excess(self, aim: float = AIM) -> float:
        """Return what least squares minimises."""
        return float(np.nan_to_num(np.sum(np.maximum(self.misses - aim, 0) ** 2), nan=math.inf))


def least_squares(problem: Problem, start: RealArray, steps: int, aim: float = AIM, damping: float = math.nan) -> Point:
    """Minimise the sum of max(miss - aim, 0)^2 by Levenberg-Marquardt, with at most `steps` Jacobians.

    The damping follows the share of the promised gain that a step made (Nielsen's rule).
    """
    x = np.clip(start, problem.lower, problem.upper)
    point, stalled, spacing = Point(x, problem.misses(x)), 0, problem.spacing

    def cost_of(each: Point) -> float:
        return each.excess(aim) + (spacing.cost(each.x) if spacing else 0.0)

    for number in range(steps):
        cost, active = cost_of(point), point.misses > aim
        if not 0 < cost < math.inf or stalled >= _STALLED_STEPS or time.time() > problem.deadline:
            break
        slopes = problem.slopes(point.x)
        steps_from = _Steps(problem, point.x, slopes[active], point.misses[active] - aim)
        if not 0 < (scale := steps_from.scale) < math.inf:
            break
        damping = max(damping, 1e-10 * scale) if number or damping < 0.03 * scale else 0.03 * scale
        for tries in range(_MOST_TRIES):
            step = steps_from(total := damping + (spacing.weight if spacing else 0.0))
            step /= (excess := max(1.0, np.abs(step).max() / _LONGEST_STEP))
            step *= (reach := spacing.reach(point.x, step) if spacing else 1.0)
            if spacing and reach / excess < _LEAST_SHARE and tries < _MOST_STIFFENINGS:
                damping = 4 * total
                continue
            x = np.clip(point.x + step, problem.lower, problem.upper)
            # A bound, or a miss that did not count, can spoil a step, and the slopes alone tell that.
            promised = cost - cost_of(Point(x, point.misses + np.nan_to_num(slopes @ (x - point.x))))
            if promised > 0 and (gain := cost - cost_of(trial := Point(x, problem.misses(x), damping))) > 0:
                stalled = stalled + 1 if gain < _STALL * cost else 0
                point, damping = trial, damping * max(1 / 3, 1 - (2 * gain / promised - 1) ** 3)
                break
            damping *= 4
        else:
            break
    return point


class _Steps:
    """The Gauss-Newton steps from one point, for any damping. A variable that would leave its bound stays on it."""

    def __init__(self, problem: Problem, x: RealArray, slopes: RealArray, residual: RealArray) -> None:
        self._spacing, self._x, self._all_slopes, self._residual = problem.spacing, x, slopes, residual
        self._push = problem.spacing.gradient(x) if problem.spacing else np.zeros_like(x)
        self._low, self._high = x <= problem.lower, x >= problem.upper
        gradient = residual @ slopes + self._push
        self._restrict(~((self._low & (gradient >= 0)) | (self._high & (gradient <= 0))))

    @property
    def scale(self) -> float:
        """The mean square of a variable's slopes."""
        return float(np.trace(self._normal)) / max(int(self._free.sum()), 1)

    def __call__(self, damping: float) -> RealArray:
        step = self._solved(damping)
        for _ in range(_MOST_HOLDS):
            outward = (self._low & (step < 0)) | (self._high & (step > 0))
            if not outward.any() or not (self._free & ~outward).any():
                break
            self._restrict(self._free & ~outward)
            step = self._solved(damping)
        return step

    def _restrict(self, free: BoolArray) -> None:
        slopes, push, self._metric = self._all_slopes[:, free], self._push[free], None
        if self._spacing:
            self._metric = self._spacing.metric(self._x, free)
            slopes, push = dtbtrs(self._metric, slopes.T, trans="T")[0].T, dtbtrs(self._metric, push, trans="T")[0]
        self._free, self._slopes, self._free_push = free, slopes, push
        self._wide = slopes.shape[0] < slopes.shape[1]
        self._normal = slopes @ slopes.T if self._wide else slopes.T @ slopes

    def _solved(self, damping: float) -> RealArray:
        slopes, push, step = self._slopes, self._free_push, np.zeros_like(self._x)
        factor = cho_factor(self._normal + damping * np.eye(len(self._normal)), check_finite=False)
        if self._wide:
            found = cho_solve(factor, self._residual - slopes @ push / damping) @ slopes + push / damping
        else:
            found = cho_solve(factor, self._residual @ slopes + push)
        step[self._free] = -(found if self._metric is None else dtbtrs(self._metric, found)[0])
        return step


def minimax(problem: Problem, start: RealArray, steps: int, enough: float = -math.inf) -> Point:
    """Minimise the worst miss with at most `steps` Jacobians, or until it is below `enough`.

    The result is never worse than the start.
    """
    x = np.clip(start, problem.lower, problem.upper)
    best = Point(x, problem.misses(x))
    if best.worst <= enough or best.worst == math.inf:
        return best
    descend = _by_slsqp if np.count_nonzero(problem.lower < problem.upper) <= _MOST_FOR_SLSQP else _by_levels
    return descend(problem, best, steps, enough)


def _by_slsqp(problem: Problem, best: Point, steps: int, enough: float) -> Point:
    """Minimise t with every miss below t."""
    start, free = best.x, problem.lower < problem.upper
    if not free.any():
        return best
    # SLSQP starts from a unit Hessian, so each variable is scaled by its effect on the misses near the worst.
    near = np.nan_to_num(problem.slopes(start))[best.misses > best.worst - 1][:, free]
    unit = 0.3 / np.sqrt(np.mean(near**2, axis=0) + 0.3)

    def whole(z: RealArray) -> RealArray:
        x = start.copy()
        x[free] += unit * z[:-1]
        return np.clip(x, problem.lower, problem.upper)

    def room(z: RealArray) -> RealArray:
        nonlocal best
        point = Point(x := whole(z), problem.misses(x))
        best = min(best, point, key=lambda each: each.worst)
        return np.asarray(z[-1] - np.nan_to_num(point.misses, nan=1e3))

    def slopes(z: RealArray) -> RealArray:
        found = np.nan_to_num(problem.slopes(whole(z))[:, free])
        return np.column_stack([-unit * found, np.ones(len(found))])

    def stop_early(_: RealArray) -> None:
        if best.worst <= enough or time.time() > problem.deadline:
            raise StopIteration

    last = np.eye(int(free.sum()) + 1)[-1]
    bounds = np.column_stack([(problem.lower - start)[free], (problem.upper - start)[free]]) / unit[:, None]
    with contextlib.suppress(StopIteration):
        minimize(
            lambda z: z[-1],
            last * best.worst,
            jac=lambda _: last,
            method="SLSQP",
            bounds=[*map(tuple, bounds), (None, None)],
            constraints={"type": "ineq", "fun": room, "jac": slopes},
            options={"maxiter": steps, "ftol": 1e-5},
            callback=stop_early,
        )
    return best


def _by_levels(problem: Problem, best: Point, steps: int, enough: float) -> Point:
    """Least squares above a level that rises towards the least worst miss, so that ever fewer misses count."""
    point, level = best, min(AIM, best.worst - 1)
    for _ in range(_LEVELS):
        excess = np.maximum(point.misses - level, 0)
        # Newton's step for the level at which the excess vanishes, shortened since the descent has not converged.
        level = level + 0.7 * float(excess @ excess / excess.sum()) if excess.any() else point.worst - 0.5
        point = least_squares(problem, point.x, max(steps // _LEVELS, 1), level)
        best = min(best, point, key=lambda each: each.worst)
        if best.worst <= enough:
            break
    return best
