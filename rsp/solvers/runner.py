"""Run a backend on a program: checked, scaled, watched, and never long past the deadline."""

import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rsp.data.network import Floats
from rsp.solvers.clock import Clock
from rsp.solvers.config import SolverConfig
from rsp.solvers.program import Job, Outcome, Program
from rsp.solvers.registry import backend
from rsp.solvers.thread import SOLVER_THREAD

FEASIBILITY_TOLERANCE = 1e-6

_WIDEST_RANGE = 1e9
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0


def solve_program(
    program: Program,
    config: SolverConfig,
    clock: Clock,
    *,
    start: Floats | None = None,
    node_limit: int | None = None,
    on_solution: Callable[[Floats], object] = lambda values: None,
    on_bound: Callable[[float], object] = lambda bound: None,
    enough: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Solve until the config's gap, the clock or `enough` says to stop.

    The callbacks run in the calling thread. The solver has a thread of its own, so that one
    that ignores its limit can be left behind, and its best solution kept.
    """
    program.check_numbers()
    if clock.expired:
        return Outcome("stopped")
    if program.num_columns == 0:
        return _without_columns(program)
    # Solvers' tolerances are absolute, so the costs are brought near 1 whatever their unit.
    unit, doubt = cost_unit(program), cost_doubt(program)
    scaled = replace(program, cost=program.cost / unit, offset=program.offset / unit)
    events: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    stop = threading.Event()
    job = Job(
        program=scaled,
        time_limit=clock.remaining,
        gap=config.gap,
        threads=config.threads,
        seed=config.seed,
        options=dict(config.options),
        start=start,
        node_limit=node_limit,
        should_stop=stop.is_set,
        report_solution=lambda values: events.put(("solution", values)),
        report_bound=lambda bound: events.put(("bound", bound)),
    )
    solver = backend(config.solver)

    def work() -> None:
        try:
            events.put(("outcome", solver.solve(job)))
        except BaseException as error:
            events.put(("error", error))

    so_far = Outcome("stopped")
    leave_at = math.inf
    threading.Thread(target=work, name=SOLVER_THREAD).start()
    try:
        with clock.timing("solver"):
            while time.perf_counter() < leave_at:
                try:
                    kind, value = events.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    kind, value = "nothing", None
                if kind == "error":
                    raise value
                if kind == "outcome":
                    return replace(value, bound=_unscaled(value.bound, unit, value.status) - doubt)
                if kind == "solution" and len(value) == program.num_columns:
                    so_far = replace(so_far, values=value)
                    on_solution(value)
                elif kind == "bound" and (bound := _unscaled(value, unit) - doubt) > so_far.bound:
                    so_far = replace(so_far, bound=bound)
                    on_bound(bound)
                if not stop.is_set() and (clock.expired or enough()):
                    stop.set()
                if clock.expired:
                    leave_at = min(leave_at, time.perf_counter() + _GRACE_SECONDS)
            return so_far
    finally:
        stop.set()


def cost_unit(program: Program) -> float:
    """The cost that the solver sees as 1."""
    costs = np.abs(program.cost[program.cost != 0])
    return float(max(costs.min(), costs.max() / _WIDEST_RANGE)) if costs.size else 1.0


def cost_doubt(program: Program) -> float:
    """What a solver may overlook when the costs span too many orders of magnitude to scale."""
    unit = cost_unit(program)
    faint = ((program.cost != 0) & (np.abs(program.cost) < unit)).any()
    return unit * FEASIBILITY_TOLERANCE * (1 + 0.1 * program.num_columns) if faint else 0.0


def _unscaled(bound: float, unit: float, status: str = "stopped") -> float:
    if status == "infeasible":
        return math.inf
    return bound * unit if abs(bound) < 1e20 else -math.inf


def _without_columns(program: Program) -> Outcome:
    tolerance = FEASIBILITY_TOLERANCE
    if (program.row_lower > tolerance).any() or (program.row_upper < -tolerance).any():
        return Outcome("infeasible", bound=math.inf)
    return Outcome("solved", np.empty(0), program.offset)
