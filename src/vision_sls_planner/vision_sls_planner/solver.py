"""Scenario to plan: guess trajectories, descend from the best of them, and certify what comes out.

`Descent` is the paper's loop of feedback, tubes and a QP. Nothing that it believes reaches the plan unchecked.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from vision_sls_core.arrays import FloatArray
from vision_sls_core.certificate import certify
from vision_sls_core.errors import InputError, NoSafePlanError
from vision_sls_core.models import AnalyticModel
from vision_sls_core.plan import Plan, guarantee_of
from vision_sls_core.scenario import Scenario
from vision_sls_planner import refusal
from vision_sls_planner.initial_guess.cold_start import FirstGuess, along_reference
from vision_sls_planner.initial_guess.warm_start import warm_design
from vision_sls_planner.options import Options
from vision_sls_planner.paths.routes import Routes
from vision_sls_planner.scp.iterate import Design, Iterate
from vision_sls_planner.scp.scp_solver import Descent
from vision_sls_planner.scp.trajectory_qp import QpCache
from vision_sls_planner.stopwatch import Stopwatch

# A descent ends when a step gains less than this share of the cost.
_ROUGH, _FINE = 1e-2, 3e-4
# Past this many steps, exact feedback takes minutes. It is not spent on a violation of this many of a row's scales.
_LONG_HORIZON, _HOPELESS = 300, 1.0
_LITTLE_GAIN = 1.5
_NEAR_MISS = 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    """A plan, and how the solve went. `solve_seconds` includes the first guess and the certificate."""

    plan: Plan
    min_margin: float
    trajectory_cost: float
    tube_cost: float
    iterations: int
    solve_seconds: float
    phase_seconds: dict[str, float]


def solve(scenario: Scenario, options: Options | None = None) -> Solution:
    """Plan once. Raises `NoSafePlanError`, with the reason, if no plan is found whose certificate holds."""
    return Solver(scenario, options).solve()


class Solver:
    """Set up once for a scenario, to solve it again and again as the start, the goal or the obstacles change."""

    def __init__(self, scenario: Scenario, options: Options | None = None) -> None:
        self._scenario, self._options = scenario, options or Options()
        self._first_guess = FirstGuess(scenario) if scenario.reference is None else None
        self._qps = QpCache(self._options.qp_solver)
        self._threads = ThreadpoolController()
        self._last: Design | None = None
        if isinstance(scenario.model, AnalyticModel):
            scenario.model.prepare(scenario.bounds_linearization, scenario.checks_bulge)

    def solve(
        self,
        *,
        start: ArrayLike | None = None,
        goal: ArrayLike | None = None,
        obstacles: Iterable[ArrayLike] | None = None,
        initial_error: ArrayLike | None = None,
        deadline: float | None = None,
    ) -> Solution:
        """Plan, beginning from the last plan if there is one.

        What is not given stays as in the last solve that succeeded: one that raises changes nothing. `obstacles`
        has (x, y, radius) for a disc, or the vertices of a convex polygon. After about `deadline` seconds the best
        certified plan so far is returned. Raises `NoSafePlanError` if there is none.
        """
        if deadline is not None and not 0 <= deadline <= math.inf:
            raise InputError(f"deadline is {deadline}, but must be a number of seconds, and not negative.")
        scenario, watch = self._scenario.changed(start, goal, obstacles, initial_error), Stopwatch(deadline)
        refusal.check_ends(scenario, self._options.tightens)
        # The matrices are small, so more threads only wait for each other. A step may overflow: it is rejected.
        with self._threads.limit(limits=1), np.errstate(over="ignore", invalid="ignore"):
            best = self._search(scenario, watch)
            if best is None or not best.is_acceptable:
                raise NoSafePlanError(refusal.explain(best.best if best else None, watch.cut_short))
            with watch.phase("certificate"):
                plan, min_margin = self._certify(best.best)
        self._scenario, self._last = scenario, best.best.design
        costs = best.best.trajectory_cost, best.best.tube_cost
        return Solution(plan, min_margin, *costs, watch.iterations, watch.elapsed, dict(watch.phases))

    def _search(self, scenario: Scenario, watch: Stopwatch) -> Descent | None:
        """Descend from one group of first guesses after another, until one leads to a plan."""
        found: list[Descent] = []
        for designs, tolerance in self._guesses(scenario, watch):
            for descent in self._finalists(scenario, designs, watch):
                if not any(other.fits and (other.cost <= descent.cost or not descent.fits) for other in found):
                    if descent.rank[0] < _HOPELESS or scenario.horizon <= _LONG_HORIZON:
                        descent.run(tolerance, narrows=self._options.narrows)
                    found.append(self._mended(scenario, descent, watch))
            if watch.expired or any(descent.fits for descent in found):
                break
        return min(found, key=lambda descent: descent.rank, default=None)

    def _mended(self, scenario: Scenario, descent: Descent, watch: Stopwatch) -> Descent:
        """The descent itself, or one that creeps on from it if its tubes only just fail to fit."""
        if not 0 < descent.rank[0] < _NEAR_MISS or self._options.method != "sls" or watch.expired:
            return descent
        mended = Descent(scenario, descent.best.design, self._options, self._qps, watch, False)
        mended.creep(_FINE)
        return mended

    def _finalists(self, scenario: Scenario, designs: list[Design], watch: Stopwatch) -> list[Descent]:
        """The descents that are worth the exact feedback, best first. LQG feedback is cheap, and shows which."""
        guesses = {Descent(scenario, each, self._options, self._qps, watch, False): each for each in designs}
        for descent in sorted(guesses, key=lambda descent: descent.cost):
            # A guess whose tubes alone cost more than another's whole plan is too far behind to catch up.
            if not any(other.fits and other.cost < descent.best.tube_cost for other in guesses):
                descent.run(_ROUGH, narrows=False)
        best = sorted(guesses, key=lambda descent: descent.rank)[:2]
        if not best or best[0].fits or not best[0].seeks or watch.expired:
            return best
        # Seeking is blind to what lingering costs a robot that drifts. Where it gains little, it is in the way.
        direct = Descent(scenario, guesses[best[0]], self._options, self._qps, watch, True)
        direct.run(_ROUGH, narrows=False)
        return [direct, *best] if direct.rank[0] < _LITTLE_GAIN * best[0].rank[0] else best

    def _guesses(self, scenario: Scenario, watch: Stopwatch) -> Iterator[tuple[list[Design], float]]:
        """The last plan; then the reference or the promising routes; then the other routes."""
        first_guess = self._first_guess
        if self._last is not None and not watch.expired:
            with watch.phase("first guess"):
                warm = warm_design(scenario, self._last, self._scenario.goal, first_guess)
            yield [warm] if warm else [], _ROUGH
        if first_guess is None:
            with watch.phase("first guess"):
                designs = [] if watch.expired else [Design(along_reference(scenario))]
            yield designs, _FINE
            return

        def along(routes: Iterable[FloatArray], faces_route: bool = True) -> list[Design]:
            return [Design(first_guess.along(scenario, route, faces_route)) for route in routes if not watch.expired]

        with watch.phase("first guess"):
            routes = Routes(scenario)
            promising = routes.promising(self._options.seeks_information)
            designs = along(promising)
        yield designs, _FINE
        with watch.phase("first guess"):
            others = along(routes.others()) + along(promising[:1], faces_route=False)
        yield [new for new in others if all(np.abs(new.points - old.points).max() > 0.05 for old in designs)], _FINE

    def _certify(self, iterate: Iterate) -> tuple[Plan, float]:
        """The plan, with tubes from the gains that it will store, and not from anything that the search believed."""
        scenario, (_, nx, nu, _) = iterate.scenario, iterate.feedback.dynamics.sizes
        states, inputs = iterate.points[:, :nx].copy(), iterate.points[:-1, nx:].copy()
        gains = iterate.feedback.gains(iterate.design.correction)
        if self._options.method != "sls":
            widths = np.nan_to_num(iterate.tubes.widths, nan=np.finfo(float).max)
            plan = Plan(scenario, "none", states, inputs, gains, widths[:, :nx], widths[:-1, nx : nx + nu])
            return plan, float((iterate.constraints.room - widths).min())
        proof = certify(scenario, states, inputs, gains)
        if not proof.holds:
            raise NoSafePlanError(refusal.explain_divergence(proof))
        plan = Plan(scenario, guarantee_of(scenario), states, inputs, gains, proof.state_tube, proof.input_tube)
        return plan, proof.min_margin
