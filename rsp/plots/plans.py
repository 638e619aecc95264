"""A plan as the pictures need it: checked, so that none shows a cost that is not true."""

from collections.abc import Iterable
from typing import Any

from rsp.api.checking import check
from rsp.checker import Verdict
from rsp.data.instance import Instance
from rsp.data.schema import whole_number
from rsp.errors import InputError, suggestion
from rsp.results.result import Result

_MOST_VIOLATIONS_SHOWN = 5

Demands = Iterable[str | int] | str | None


def checked_plan(instance: Instance, plan: Any) -> Verdict:
    """Routes that overload the network can be drawn, but not routes that are no paths in it."""
    if plan is None:
        raise InputError("this picture needs a plan")
    if isinstance(plan, Result) and not plan.has_plan:
        raise InputError(f"the result has no plan: its status is {plan.status}")
    verdict = plan if isinstance(plan, Verdict) else check(instance, plan)
    if broken := [str(violation) for violation in verdict.violations if violation.rule == "route"]:
        problem = f"the routes are no plan for {instance.name!r}; violations: {len(broken)}"
        raise InputError([problem, *broken[:_MOST_VIOLATIONS_SHOWN]])
    return verdict


def caveat(verdict: Verdict, epoch: int | None = None) -> str:
    """What a title must add if the plan, or one epoch of it, overloads the network."""
    overloads = (violation for violation in verdict.violations if violation.rule != "cost")
    return ", not feasible" if any(epoch in (None, v.epoch) for v in overloads) else ""


def penalty_each(verdict: Verdict) -> float:
    return verdict.penalty_cost / len(verdict.unserved) if verdict.unserved else 0.0


def chosen_demands(instance: Instance, demands: Demands) -> list[str]:
    known = dict.fromkeys(demand.id for demand in instance.demands)
    if demands is None:
        return list(known)
    chosen = dict.fromkeys(map(str, [demands] if isinstance(demands, str) else demands))
    if unknown := [demand for demand in chosen if demand not in known]:
        raise InputError(f"unknown demand {name!r}{suggestion(name, known)}" for name in unknown)
    return list(chosen)


def chosen_epochs(instance: Instance, epochs: Iterable[int] | None) -> list[int]:
    if epochs is None:
        return list(range(1, instance.epochs + 1))
    if not (chosen := list(epochs)):
        raise InputError("epochs: name at least one")
    for epoch in chosen:
        if not 1 <= (whole_number(epoch) or 0) <= instance.epochs:
            raise InputError(f"there is no epoch {epoch!r}; they run from 1 to {instance.epochs}")
    return [int(epoch) for epoch in chosen]
