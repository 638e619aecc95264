"""Solve a whole Pyomo model, with or without the user's changes."""

import pyomo.environ as pyo

from rsp.hooks import Hook, apply_hooks
from rsp.milp.search import PathSearch
from rsp.model.build import assemble
from rsp.model.compile import ContradictionError, compile_model
from rsp.plan import Plan
from rsp.rules import Rules
from rsp.run import Run


def load_kernels_for(method: str) -> None:
    pass


def solve_with_hooks(run: Run, method: str, hooks: list[Hook], initial: Plan | None) -> None:
    formulation = "paper" if method == "paper-milp" else "tight"
    model = assemble(
        run.instance, Rules(run.instance), run.clock, formulation, run.unserved_penalty
    )
    with run.clock.timing("build"):
        apply_hooks(model, hooks)
    solve_built(run, method, model, initial)


def solve_built(run: Run, method: str, model: pyo.ConcreteModel, initial: Plan | None) -> None:
    run.algorithm = "milp"
    try:
        with run.clock.timing("build"):
            compiled = compile_model(model)
    except ContradictionError as error:
        run.declare_infeasible(str(error))
        return
    if compiled.objective_sign is not None:
        run.objective_sign, run.step = compiled.objective_sign, 0.0
    search = PathSearch(
        run, compiled.program, compiled.flows, compiled.plan, Rules(run.instance), True
    )
    if initial is not None:
        search.try_plan(initial)
    if search.prove() == "infeasible":
        run.declare_infeasible("the solver proved that no plan exists")
    if search.best_values is not None:
        compiled.load(search.best_values)
