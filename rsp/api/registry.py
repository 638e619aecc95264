"""The values of `method`, and what each one runs. Heavy modules load only when chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rsp.data.plan import Plan
from rsp.errors import InputError, suggestion
from rsp.methods.run import Run
from rsp.model.hooks import Hook

OFFLINE_METHODS = ("auto", "milp", "paper-milp", "window-lp", "paper-lp")


@dataclass(frozen=True)
class Method:
    """`execute` takes the run and the plan to start from, and works through the run."""

    name: str
    execute: Callable[[Run, Plan | None], None]
    uses_model: bool = False


def resolve_method(method: Any, hooks: list[Hook]) -> Method:
    """Check a method's name, or a user's online policy, and load what it needs."""
    if hooks and method not in ("auto", "milp", "paper-milp"):
        raise InputError(
            f"method {method!r} cannot honour custom constraints; use auto, milp or paper-milp"
        )
    if method in ("auto", "milp", "paper-milp"):
        from rsp.methods.warmup import compile_kernels

        compile_kernels()
    if method in ("milp", "paper-milp") or hooks:
        from rsp.methods.custom.solve import solve_with_hooks

        return Method(
            method, lambda run, initial: solve_with_hooks(run, method, hooks, initial), True
        )
    if method == "auto":
        from rsp.methods.auto.solve import solve_auto

        return Method(method, solve_auto)
    if method in ("window-lp", "paper-lp"):
        return _linear_program_method(method)
    from rsp.online.methods import POLICY_NAMES, online_method

    if isinstance(method, str) and method.partition(":")[0] not in POLICY_NAMES:
        known = (*OFFLINE_METHODS, *POLICY_NAMES)
        raise InputError(
            f"unknown method {method!r} (known: {', '.join(known)}){suggestion(method, known)}"
        )
    name, follow_policy = online_method(method)
    return Method(name, _without_initial(name, follow_policy))


def _linear_program_method(name: str) -> Method:
    from rsp.methods.lp.algorithm1 import solve_algorithm1
    from rsp.methods.lp.separate import solve_separately
    from rsp.methods.lp.window import solve_window

    solve_one = solve_window if name == "window-lp" else solve_algorithm1
    return Method(
        name,
        _without_initial(name, lambda run: solve_separately(run, solve_one)),
    )


def _without_initial(
    name: str, execute: Callable[[Run], None]
) -> Callable[[Run, Plan | None], None]:
    def refuse_or_execute(run: Run, initial: Plan | None) -> None:
        if initial is not None:
            raise InputError(f"method {name!r} cannot start from an initial plan")
        execute(run)

    return refuse_or_execute
