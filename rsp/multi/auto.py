"""The `auto` method without custom constraints."""

from rsp.plan import Plan
from rsp.rules import Rules
from rsp.run import Run
from rsp.single.separate import solve_separately
from rsp.single.window import solve_window


def solve_auto(run: Run, initial: Plan | None) -> None:
    solve_separately(run, Rules(run.instance), solve_window)
    if not run.done:
        from rsp.multi.whole import solve_with_hooks

        run.message = ""
        solve_with_hooks(run, "milp", [], initial)
