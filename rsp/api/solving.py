"""The entry points: pick the method, run it against the clock, and check the plan."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rsp.api.checking import check
from rsp.api.registry import Method, resolve_method
from rsp.api.reporting import report
from rsp.data.instance import Instance
from rsp.data.plan import Plan
from rsp.data.prices import checked_penalty
from rsp.data.routing import cut_off_epochs, describe_cut_off
from rsp.errors import InputError, RspError, Stopped
from rsp.io.instance_file import read
from rsp.io.text import PathLike
from rsp.methods.run import Progress, Run
from rsp.model.hooks import Constraints, hooks_hash, load_hooks
from rsp.results.result import Result
from rsp.solvers.clock import Clock
from rsp.solvers.config import SolverConfig, load_config
from rsp.solvers.registry import backend

if TYPE_CHECKING:
    import pyomo.environ as pyo


def solve(
    instance: Instance | PathLike,
    *,
    method: Any = "auto",
    solver: PathLike | SolverConfig = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    constraints: Constraints = None,
    initial: Any = None,
    unserved_penalty: float | None = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find the cheapest routes. Every ending is a Result; only wrong arguments raise.

    Args:
        instance: An instance, or the path of its file.
        method: `auto`, `milp`, `paper-milp`, `window-lp`, `paper-lp`, or an online policy.
        solver: `highs`, `gurobi`, `scip`, a TOML file or a `SolverConfig`.
        time_limit, gap, threads, seed: Override the solver's configuration. The defaults are
            no limit, a gap of 0, one thread and seed 0.
        constraints: Functions that edit the Pyomo model, or files that define `constrain(model)`.
        initial: A plan to start from: a Result, a routes DataFrame or a routes file.
        unserved_penalty: Lets a demand go without a route in an epoch, at this cost.
        on_progress: Called whenever the cost or the bound improves.
    """
    if not isinstance(instance, Instance):
        instance = read(instance)
    config = load_config(solver, time_limit=time_limit, gap=gap, threads=threads, seed=seed)
    hooks = load_hooks(constraints)
    chosen = resolve_method(method, hooks)
    penalty = checked_penalty(unserved_penalty)
    return _execute(instance, chosen, config, penalty, initial, on_progress, hooks_hash(hooks))


def solve_model(
    model: "pyo.ConcreteModel",
    *,
    method: str = "auto",
    solver: PathLike | SolverConfig = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    initial: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Solve a model from `build_model` as it now stands, and load the plan into its variables.

    `auto` searches parts of the model first; `milp` hands the whole of it to the solver. The
    other arguments are those of `solve`.
    """
    from rsp.methods.custom.solve import solve_built
    from rsp.methods.warmup import compile_kernels
    from rsp.model.layout import layout_of

    layout = layout_of(model)
    if method not in ("auto", "milp"):
        raise InputError(f"method: solve_model takes 'auto' or 'milp', got {method!r}")
    config = load_config(solver, time_limit=time_limit, gap=gap, threads=threads, seed=seed)
    compile_kernels()
    name = "paper-milp" if (method, layout.formulation) == ("milp", "paper") else method
    chosen = Method(name, lambda run, start: solve_built(run, method, model, start), True)
    penalty = layout.unserved_penalty
    return _execute(layout.instance, chosen, config, penalty, initial, on_progress, None)


def _execute(
    instance: Instance,
    method: Method,
    config: SolverConfig,
    penalty: float | None,
    initial: Any,
    on_progress: Callable[[Progress], object] | None,
    constraints_hash: str | None,
) -> Result:
    start, note = _initial_plan(instance, initial, penalty)
    failure: Exception | None = None
    try:
        backend(config.solver)  # loading it is start-up, not solving
    except RspError as error:
        failure = error
    run = Run(instance, config, Clock(config.time_limit), penalty, on_progress, message=note)
    run.constraints_hash = constraints_hash
    with run.clock.catching_ctrl_c():
        try:
            if failure is None:
                _execute_unless_cut_off(run, method, start)
        except Stopped:
            pass
        except InputError:
            raise
        except (RspError, MemoryError) as error:
            failure = error
        return report(run, method.name, failure)


def _execute_unless_cut_off(run: Run, method: Method, start: Plan | None) -> None:
    if run.unserved_penalty is None and (cut_off := cut_off_epochs(run.instance)):
        run.algorithm = "connectivity"
        run.declare_infeasible(describe_cut_off(cut_off))
    elif not run.instance.demands and not method.uses_model:
        run.message = "the instance has no demands"
        run.offer(Plan.join([]))
        run.raise_bound(0.0)
    else:
        method.execute(run, start)


def _initial_plan(
    instance: Instance, initial: Any, penalty: float | None
) -> tuple[Plan | None, str]:
    if initial is None:
        return None, ""
    routes = initial.routes if isinstance(initial, Result) else initial
    verdict = check(instance, routes, unserved_penalty=penalty)
    if broken := [violation for violation in verdict.violations if violation.rule != "cost"]:
        return None, f"the initial plan was not used: {broken[0]}"
    return Plan.from_hops(instance, verdict.hops), ""
