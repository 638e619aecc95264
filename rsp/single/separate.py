"""Solve each demand alone. The bounds add up, and the plans may happen to fit together."""

from collections.abc import Callable

from rsp.plan import Plan
from rsp.rules import Rules
from rsp.run import Run
from rsp.single.problem import SingleProblem

SingleSolver = Callable[[SingleProblem, Run], None]


def solve_separately(run: Run, rules: Rules, solve_one: SingleSolver) -> None:
    instance = run.instance
    parts = []
    for demand in range(len(instance.demands)):
        run.clock.stop_if_expired()
        part = run.part(demand=demand)
        solve_one(SingleProblem(instance, demand, run.unserved_penalty), part)
        parts.append(part)
        if run.algorithm != "branch-and-bound":
            run.algorithm = part.algorithm
    run.step = min((part.step for part in parts), default=run.step)
    if all(part.plan is not None for part in parts):
        plan = Plan.join(part.plan for part in parts if part.plan is not None)
        if rules.fits(plan):
            run.offer(plan)
        else:
            run.message = "the demands' separate routes overload the network; use --method auto"
    run.raise_bound(sum(part.cost if part.proved else max(part.bound, 0) for part in parts))
