"""Solve each demand alone. The bounds add up, and the plans may happen to fit together."""

from collections.abc import Callable

from rsp.data.network import Bools
from rsp.data.plan import Plan
from rsp.data.rules import Rules
from rsp.engine.problem import SingleProblem
from rsp.methods.run import Run


def single_problems(run: Run, forbidden: Bools | None = None) -> list[SingleProblem]:
    """One problem a demand, less `forbidden[demand, arc, channel, epoch]`."""
    network, penalty = run.instance.network, run.unserved_penalty
    usable = {volume: network.usable(volume) for volume in set(network.volume.tolist())}
    return [
        SingleProblem(
            run.instance,
            demand,
            penalty,
            usable[volume],
            None if forbidden is None else forbidden[demand],
        )
        for demand, volume in enumerate(network.volume.tolist())
    ]


def own_bound(part: Run) -> float:
    return part.cost if part.proved else max(part.bound, 0.0)


def combine(run: Run, rules: Rules, parts: list[Run]) -> Plan | None:
    """Pass the parts' plans and bounds on to the run. Returns the joint plan, fitting or not."""
    finished_by = {part.algorithm for part in parts}
    run.algorithm = "branch-and-bound" if "branch-and-bound" in finished_by else max(finished_by)
    plans = [part.plan for part in parts if part.plan is not None]
    joint = None
    if len(plans) == len(run.instance.demands):
        joint = plans[0] if len(plans) == 1 else Plan.join(plans)
        if sum(part.cost for part in parts) < run.cost and rules.fits(joint):
            run.offer(joint, sum(part.cost for part in parts))
    run.raise_bound(sum(map(own_bound, parts)))
    return joint


def solve_separately(run: Run, solve_one: Callable[[SingleProblem, Run], None]) -> None:
    """One demand after another, with no repair if their routes collide."""
    parts = []
    for problem in single_problems(run):
        parts.append(run.part(demand=problem.demand))
        solve_one(problem, parts[-1])
        if run.clock.expired:
            break
    run.step = parts[0].step
    if combine(run, Rules(run.instance), parts) and run.plan is None:
        run.message = "the demands' separate routes overload the network; use the method auto"
