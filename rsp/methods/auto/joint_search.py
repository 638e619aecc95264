"""Plans and bounds for all demands together, from the kernels alone."""

from contextlib import suppress

import numpy as np

from rsp.data.network import Bools
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.engine.bound.solver import Relaxation
from rsp.engine.problem import SingleProblem
from rsp.errors import SizeLimitError
from rsp.methods.auto.repair import Repair, Start
from rsp.methods.auto.separate_optima import SeparateOptima
from rsp.methods.run import Run
from rsp.solvers.clock import Clock

_FIRST_PLAN_SHARE = 0.04  # of the time, for the separate optima before the first repair
_SEPARATE_SHARE = 0.4
_MOST_PRICED_CELLS = 80_000_000  # about 1.5 GB
_CELL_STEPS_PER_ROUTE = 3_000_000  # of priced relaxation a round; about as long as its cycles


class JointSearch:
    """Starts from the separate optima; then rounds of pricing and local search."""

    def __init__(self, run: Run, rules: Rules, problems: list[SingleProblem]) -> None:
        self._run, self._rules = run, rules
        self.separate = SeparateOptima(run, rules, problems)
        self._repair: Repair | None = None
        self._priced: Relaxation | None = None
        self._priced_for_cost = np.inf
        self.rounds = 0

    @property
    def repair(self) -> Repair:
        if self._repair is None:
            self._repair = Repair(self._run, self._rules, self.separate.problems)
        return self._repair

    def start(self) -> None:
        """A first plan soon, then the full bound of the separate optima."""
        run = self._run
        if not self._rules.can_bind:
            self.separate.advance(run.clock)
            self.separate.finish(run.clock)
            return
        for share in (_FIRST_PLAN_SHARE, _SEPARATE_SHARE):
            before = self.separate.plan
            self.separate.advance(run.clock.share(share))
            changed = self.separate.plan is not before or self._repair is None
            if changed and not run.done:
                self.repair.cycle(self.separate.plan, run.clock)
        if run.plan is None and run.unserved_penalty is not None:
            run.offer(Plan.join([]))

    def improve(self, clock: Clock, patience: int) -> None:
        """Rounds until `patience` of them in a row bring no better plan and no converging bound."""
        run, idle = self._run, 0.0
        while self._rules.can_bind and idle < patience and not run.settled and not clock.expired:
            cost = run.cost
            self._round(clock)
            pricing = run.plan is not None and self._priced and not self._priced.converged
            idle = 0 if run.cost < cost else idle + (0.25 if pricing else 1)

    def promising_pairs(self, cutoff: float) -> Bools:
        """[demand, arc, epoch]: all that a plan costing at most `cutoff` might use."""
        pairs = np.array(self.separate.promising_pairs(cutoff))
        # The priced relaxation left out what no plan cheaper than that day's best could use.
        if self._priced is not None and cutoff < self._priced_for_cost:
            for demand in range(len(pairs)):
                pairs[demand] &= self._priced.certificate.promising_pairs(demand, cutoff)
        return pairs

    def pairs_worth_searching(self) -> Bools:
        """Those of the best plan, and of any better one."""
        pairs, plan = self.promising_pairs(self._run.cutoff), self._run.plan
        if plan is not None:
            pairs[plan.demand, plan.arc, plan.epoch] = True
        return pairs

    def _round(self, clock: Clock) -> None:
        run = self._run
        self.rounds += 1
        self.separate.advance(clock.share(0.7))
        if self.rounds == 1:
            with suppress(SizeLimitError):  # the kernels can go on without the solver
                self.separate.finish(clock.share(0.2))
        if run.settled or clock.expired:
            return
        if self._priced is None or self._gap_has_halved():
            self._start_pricing()
        starts: list[Start] = [run.plan or self.separate.plan, None]
        if priced := self._priced:
            budget = _CELL_STEPS_PER_ROUTE * len(run.instance.demands) * run.instance.epochs
            while budget > 0 and not (priced.converged or run.settled or clock.expired):
                budget -= priced.advance(clock) * (priced.cells + 10_000)
                self._take_priced_bound(priced)
            starts.insert(0, [priced.use(demand) for demand in range(len(run.instance.demands))])
        for start in starts:
            if not run.settled and not clock.expired:
                self.repair.cycle(start, clock)

    def _gap_has_halved(self) -> bool:
        """Then far fewer pairs are left, and pricing is worth starting again."""
        run = self._run
        if self._priced is None or self._priced.converged or run.plan is None:
            return False
        return run.cost - run.bound < (self._priced_for_cost - run.bound) / 2

    def _start_pricing(self) -> None:
        run, network = self._run, self._run.instance.network
        pairs = self.pairs_worth_searching()
        cells = pairs.any(axis=2).sum() * network.num_channels * (network.num_epochs + 15)
        if cells <= _MOST_PRICED_CELLS:
            capacity = self._rules.at(0).matrix, self._rules.at(0).limit
            self._priced = None  # free its memory first
            self._priced = Relaxation(
                self.separate.problems,
                pairs,
                run.config.threads,
                capacity,
                self.separate.potential(),
            )
            self._priced_for_cost = run.cost

    def _take_priced_bound(self, priced: Relaxation) -> None:
        if priced.bound > self._run.bound:
            self._run.algorithm = "priced-kernel"
            self._run.raise_bound(min(priced.bound, self._run.cost))
