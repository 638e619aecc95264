"""What is left of an instance once part of a plan has been carried out."""

from collections import defaultdict
from typing import Any

from rsp.api.checking import hops_in_epoch
from rsp.checker import check_hops
from rsp.data.excerpts import excerpt
from rsp.data.instance import Instance
from rsp.data.prices import checked_penalty
from rsp.data.schema import Route
from rsp.data.validation import checked_epoch
from rsp.errors import InputError
from rsp.io.instance_file import as_instance
from rsp.io.text import PathLike
from rsp.results.result import Result


def replan(
    instance: Instance | PathLike,
    routes: Any,
    epoch: int,
    *,
    run_id: str | None = None,
    unserved_penalty: float | None = None,
) -> Instance:
    """The instance from `epoch` on, with the routes of the epoch before it in place.

    `epoch` becomes epoch 1. A plan's cost before `epoch`, and the cost of its rest in the new
    instance, add up to its whole cost. `routes` is a Result, or a table or file as for `check`,
    as are `run_id` and `unserved_penalty`. Only the routes of epoch `epoch - 1` are read, and
    they need not be usable, so `instance` may be a newer forecast than the one that was solved.
    """
    instance = as_instance(instance)
    first = checked_epoch(epoch, instance.epochs)
    if isinstance(routes, Result):
        if not routes.has_plan:
            raise InputError(f"routes: the result has no plan; its status is {routes.status}")
        if unserved_penalty is None:
            unserved_penalty = routes.unserved_penalty
    penalty = checked_penalty(unserved_penalty)
    in_place = _routes_in(instance, first - 1, routes, run_id, penalty) if first > 1 else None
    name = f"{instance.name}-from-{first}"
    return excerpt(instance, range(first - 1, instance.epochs), routes=in_place, name=name)


def _routes_in(
    instance: Instance, epoch: int, routes: Any, run_id: str | None, penalty: float | None
) -> dict[str, Route]:
    hops = [hop._replace(epoch=1) for hop in hops_in_epoch(routes, run_id, epoch)]
    verdict = check_hops(excerpt(instance, range(epoch - 1, epoch)), hops, penalty)
    if broken := [each.message for each in verdict.violations if each.rule == "route"]:
        raise InputError(broken, f"routes: epoch {epoch}")
    by_demand = defaultdict(list)
    for hop in verdict.hops:
        by_demand[hop.demand].append((hop.from_node, hop.to_node, hop.channel))
    return {demand: tuple(route) for demand, route in by_demand.items()}
