"""The `auto` method without custom constraints."""

import math
from contextlib import suppress

from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.errors import Stopped
from rsp.methods.auto.feasibility import EpochFeasibility
from rsp.methods.auto.joint_search import JointSearch
from rsp.methods.exact.tight import tight_search
from rsp.methods.lp.separate import single_problems
from rsp.methods.run import Run
from rsp.model.cells import count_route_variables

_PATIENCE = 6  # rounds without progress before branch and bound gets a turn
_EXACT_SHARE = 0.6
# Measured cost of building and handing over a model, with room left to solve it.
_SECONDS_PER_VARIABLE = 2e-4


def solve_auto(run: Run, initial: Plan | None) -> None:
    rules = Rules(run.instance)
    if initial is not None:
        run.algorithm = "initial"
        run.offer(initial)
    try:
        joint = search_jointly(run, rules)
    finally:
        if run.plan is None and run.unserved_penalty is not None:
            run.offer(Plan.join([]))
    patience, tried_at_cost = _PATIENCE, math.inf
    while rules.can_bind and not run.done:
        joint.improve(run.clock.share(0.5), patience)
        if run.cost < tried_at_cost and not run.done:
            tried_at_cost = run.cost
            branch_and_bound(run, rules, joint)
            if run.clock.remaining == math.inf:
                return
        patience *= 2


def search_jointly(run: Run, rules: Rules) -> JointSearch:
    """Go on until there is a plan, a proof that there is none, or no time."""
    joint = JointSearch(run, rules, single_problems(run))
    joint.start()
    feasibility = None
    while run.plan is None and not run.done:
        joint.improve(run.clock.share(0.3), patience=1 + joint.rounds)
        attempt = joint.repair.closest_plan or joint.separate.plan
        if run.plan is None and attempt is not None and not run.done:
            feasibility = feasibility or EpochFeasibility(run, rules, attempt)
            feasibility.advance(run.clock.share(0.7))
    return joint


def branch_and_bound(run: Run, rules: Rules, joint: JointSearch) -> None:
    """On the pairs that a better plan might use, so its bound is the whole problem's."""
    clock = run.clock.share(_EXACT_SHARE)
    allowed = joint.pairs_worth_searching()
    size = count_route_variables(run.instance, allowed)
    if size * _SECONDS_PER_VARIABLE > clock.remaining:
        return
    with suppress(Stopped):
        search = tight_search(run, rules, clock, allowed)
        run.algorithm = "branch-and-bound"
        search.prove(clock=clock)
