"""Branch and bound on the corridor that the prices leave.

All plans up to some cost lie on the cells that the certificates cannot rule out for that cost. A
solver's bound on those cells therefore holds for the whole problem, up to that cost. If the
corridor for the best plan's cost is too wide, a narrower one still raises the bound, and often
holds a better plan.
"""

import math
from contextlib import suppress

import numpy as np

from rsp.data.network import Bools
from rsp.errors import Stopped
from rsp.methods.auto.joint_search import JointSearch
from rsp.methods.auto.task import Task
from rsp.methods.exact.tight import affordable_cells
from rsp.methods.run import Progress
from rsp.solvers.clock import Clock

_NARROWINGS = 6  # each to a third of the room above the bound


def search_corridor(task: Task, joint: JointSearch, clock: Clock) -> bool:
    """Returns whether the solver proved that there is no plan at all."""
    run = task.run
    ceiling, cells = _widest_corridor(task, joint, affordable_cells(clock))
    if cells is None:
        return False
    is_whole = ceiling >= task.cutoff
    part = run.part(clock)
    for name in ("objective_sign", "objective_unit", "step", "offset", "plan", "cost"):
        setattr(part, name, getattr(run, name))

    def pass_on(_: Progress | None = None) -> None:
        if part.plan is not None and part.cost < run.cost:
            task.offer(part.plan) or run.offer(part.plan, part.cost)
        task.raise_bound(min(part.bound, run.cost if is_whole else ceiling, run.cost))
        part.bound = max(part.bound, min(run.bound, part.cost))

    part.on_progress = pass_on
    with suppress(Stopped):
        search = task.exact_search(part, cells, joint.priced)
        run.algorithm = "branch-and-bound"
        try:
            refuted = search.prove(task.flows_among(search, cells), clock) == "infeasible"
        finally:
            task.keep_values(search)
            run.doubt, run.message = part.doubt, run.message or part.message
            run.contradiction = run.contradiction or part.contradiction
        if refuted and not is_whole:
            task.raise_bound(ceiling)
        return refuted and is_whole
    return False


def _widest_corridor(task: Task, joint: JointSearch, most: float) -> tuple[float, Bools | None]:
    """The cost up to which it holds every plan, and its cells; None if even a thin one is large."""
    ceiling, bound = task.cutoff, task.run.bound
    for _ in range(_NARROWINGS):
        cells = joint.worth_searching(ceiling)
        if np.count_nonzero(cells) <= most:
            return ceiling, cells
        if not math.isfinite(bound):
            break
        ceiling = bound + min(ceiling - bound, 2 * max(abs(bound), task.problem.unit)) / 3
    return ceiling, None
