"""Turn overloaded plans into valid ones, and valid ones into cheaper ones, by local search."""

from collections.abc import Sequence

import numpy as np

from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.engine.compiled.lanes import Singles
from rsp.engine.problem import SingleProblem
from rsp.engine.search.annealing import Tuning
from rsp.engine.search.routes import RouteSearch
from rsp.methods.run import Run
from rsp.solvers.clock import Clock

Start = Plan | Sequence[Singles] | None

_MOVES_PER_ROUTE = 8  # in one stage of a cycle
_LEAST_MOVES = 100
_TIGHTENING_STAGES = 6


class Repair:
    """Each cycle draws its own temperature and prices, as no one setting suits all instances."""

    def __init__(self, run: Run, rules: Rules, problems: Sequence[SingleProblem]) -> None:
        self._run, self._rules = run, rules
        self._search = RouteSearch(problems, run.config.seed, rules)
        self._random = np.random.default_rng(run.config.seed)
        self._stage_moves = max(
            _LEAST_MOVES, _MOVES_PER_ROUTE * len(problems) * run.instance.epochs
        )
        penalty = (run.unserved_penalty or 0) / (run.instance.costs.link or 1)
        self._most_weight = 1e6 * max(1.0, penalty)
        self._least_overload = np.inf
        self._offered = np.inf
        self.closest_plan: Plan | None = None

    def cycle(self, start: Start, clock: Clock) -> None:
        """Search from a plan, from fractional flows, or from where the last cycle ended."""
        search, draw = self._search, self._log_uniform
        if isinstance(start, Plan):
            search.start_from(start)
        elif start is not None:
            search.start_from_flows(start)
        tuning = Tuning(
            temperature=draw(0.02, 0.15),
            noise=draw(0.03, 0.6),
            moves_per_update=20,
            growth=1 + draw(0.03, 0.3),
            decay=1 - draw(0.001, 0.01),
            least_weight=draw(0.05, 1.0),
            most_weight=self._most_weight,
        )
        search.set_weights(tuning.least_weight)
        self._stage(tuning, clock)
        self._stage(tuning._replace(temperature=tuning.temperature / 2), clock)
        # Prices now only rise, until the plan fits; then a descent that keeps it fitting.
        tightening = tuning._replace(decay=1.0, growth=1.3, moves_per_update=10, focus=0.8)
        for _ in range(_TIGHTENING_STAGES):
            if search.overload:
                self._stage(tightening, clock, share=0.5)
        if not search.overload:
            search.set_weights(self._most_weight)
            self._stage(tuning._replace(temperature=0.0, decay=1.0), clock, share=0.5)

    def _stage(self, tuning: Tuning, clock: Clock, share: float = 1.0) -> None:
        search, run = self._search, self._run
        for _ in range(4):
            if run.settled:
                return
            search.anneal(tuning, int(share * self._stage_moves / 4), clock)
            if search.best_cost < min(self._offered, run.cost):
                self._offer()
            if run.plan is None and search.overload < self._least_overload:
                self._least_overload, self.closest_plan = search.overload, search.plan()

    def _offer(self) -> None:
        plan, self._offered = self._search.best_plan(), self._search.best_cost
        if self._rules.fits(plan):
            self._run.algorithm = "local-search"
            self._run.offer(plan)
        else:
            self._search.round_loads_up()
            self._offered = np.inf

    def _log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self._random.uniform(np.log(low), np.log(high))))
