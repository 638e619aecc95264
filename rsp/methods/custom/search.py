"""The `auto` method on a model that the user may have changed."""

import math
from contextlib import suppress

import numpy as np

from rsp.data.network import Bools
from rsp.data.rules import Rules
from rsp.errors import Stopped
from rsp.methods.auto.joint_search import JointSearch
from rsp.methods.auto.solve import branch_and_bound, search_jointly
from rsp.methods.custom.conflicts import Conflicts
from rsp.methods.custom.elastic import ElasticRepair
from rsp.methods.custom.improvement import Improver
from rsp.methods.exact.path_search import PathSearch
from rsp.methods.lp.separate import single_problems
from rsp.methods.run import Run
from rsp.model.compiled import CompiledModel
from rsp.solvers.clock import Clock

_SMALL_MODEL = 1500  # route variables; the solver is best left alone with it
_UNCONSTRAINED_SHARE = 0.25
_PATIENCE = 16
_EXACT_SHARE = 0.5


class CustomSearch:
    """Every plan comes out of the user's model. The problem without the user's changes gives a
    place to start and, while the objective is the cost, a bound."""

    def __init__(self, run: Run, rules: Rules, compiled: CompiledModel, search: PathSearch) -> None:
        self._run, self._rules, self._compiled, self._search = run, rules, compiled, search
        self._improver = Improver(search, compiled, rules)
        self._plain, self._joint = self._search_without_custom_rows()

    def _search_without_custom_rows(self) -> tuple[Run, JointSearch]:
        """Hops that the user forbids outright stay forbidden, if a plan is then still found."""
        run, flows, network = self._run, self._compiled.flows, self._run.instance.network
        if (held := self._compiled.forbidden_flows()).any():
            shape = (
                len(network.volume),
                network.num_arcs,
                network.num_channels,
                network.num_epochs,
            )
            forbidden = np.zeros(shape, dtype=bool)
            forbidden[flows.demand, flows.arc, flows.channel, flows.epoch] = held
            problems = single_problems(run, forbidden)
            if run.unserved_penalty is not None or all(p.connected.all() for p in problems):
                plain = run.part(run.clock.share(_UNCONSTRAINED_SHARE))
                with suppress(Stopped):
                    joint = JointSearch(plain, self._rules, problems)
                    joint.start()
                    joint.improve(plain.clock, patience=2)
                    if plain.plan is not None:
                        return plain, joint
        plain = run.part(run.clock.share(_UNCONSTRAINED_SHARE))
        joint = search_jointly(plain, self._rules)
        joint.improve(plain.clock, patience=2)
        return plain, joint

    def solve(self) -> bool:
        """Returns whether the whole model was proved infeasible, without an explanation yet."""
        run, plain = self._run, self._plain
        if plain.infeasible:
            run.algorithm = plain.algorithm
            run.declare_infeasible(plain.message)
            return False
        run.algorithm = "restricted-models"
        small = len(self._compiled.flows.column) <= _SMALL_MODEL
        unhindered = self._take_over_plain_results()
        if unhindered and not (small or run.done or self._compiled.forbidden_flows().any()):
            # The user's rows do not bind so far, and the proof is quicker without them.
            plain.clock = run.clock.share(_EXACT_SHARE)
            branch_and_bound(plain, self._rules, self._joint)
            self._take_over_plain_results()
        if not small:
            self._find_first_plan()
        patience, tried_at_cost = _PATIENCE, None
        while not run.done:
            if not small and run.plan is not None:
                self._improve(run.clock, patience)
            if run.cost != tried_at_cost and not run.done:
                tried_at_cost, run.algorithm = run.cost, "branch-and-bound"
                last_resort = small or run.plan is None
                clock = run.clock.share(1.0 if last_resort else _EXACT_SHARE)
                if self._search.prove(self._worthwhile(), clock) == "infeasible":
                    return True
                if last_resort or run.clock.remaining == math.inf:
                    break
            patience *= 2
        return False

    def _take_over_plain_results(self) -> bool:
        """Returns whether the model accepts the plan, and prices it by its cost."""
        run, plain = self._run, self._plain
        if run.objective_sign is None:
            run.raise_bound(plain.bound)
        accepted = plain.plan is not None and self._search.try_plan(plain.plan)
        return accepted and run.objective_sign is None

    def _find_first_plan(self) -> None:
        run, start = self._run, self._plain.plan
        if run.plan is not None or start is None:
            return
        elastic = ElasticRepair(run, self._rules, self._compiled, start)
        conflicts = None
        for effort in (1, 3, 10):
            plan = elastic.repair(run.clock.share(0.6), patience=4 * effort)
            if plan is not None:
                self._search.try_plan(plan)
                return
            if run.done or not len(elastic.broken_rows):
                return
            conflicts = conflicts or Conflicts(run, self._compiled)
            conflicts.refute(elastic.broken_rows, run.clock.share(0.1 * effort), 10**effort)
            if run.done:
                return

    def _improve(self, clock: Clock, patience: int) -> None:
        run, idle, worthwhile = self._run, 0, self._worthwhile()
        run.algorithm = "restricted-models"
        while run.plan is not None and idle < patience and not run.settled and not clock.expired:
            cost = run.cost
            self._improver.step(run.plan, None, worthwhile, clock)
            idle, worthwhile = (
                (0, self._worthwhile()) if run.cost < cost else (idle + 1, worthwhile)
            )

    def _worthwhile(self) -> Bools | None:
        """The flows that a cheaper plan might use; None for all."""
        run, flows = self._run, self._compiled.flows
        if run.plan is None or run.objective_sign is not None:
            return None
        return self._joint.promising_pairs(run.cutoff)[flows.demand, flows.arc, flows.epoch]
