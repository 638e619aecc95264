"""Check routes that come as a result, a table or a file."""

import math
from dataclasses import replace
from typing import Any

from rsp.checker import Verdict, Violation, check_hops
from rsp.errors import InputError
from rsp.instance import Instance
from rsp.io.routes import RouteTable
from rsp.result import Result
from rsp.settings import checked_penalty


def check(
    instance: Instance,
    routes: Any,
    *,
    run_id: str | None = None,
    unserved_penalty: float | None = None,
) -> Verdict:
    """Check a Result, a DataFrame, or a Parquet or CSV file of routes against an instance.

    `run_id` chooses among several runs in one table. Custom constraints are not checked.
    """
    if isinstance(routes, Result):
        if unserved_penalty is None:
            unserved_penalty = routes.unserved_penalty
        routes = routes.routes
    table = RouteTable(routes)
    if run_id is None and len(table.runs) > 1:
        raise InputError(f"the table holds {len(table.runs)} runs; choose one by its run_id")
    if run_id is not None and run_id not in table.runs:
        raise InputError(f"the table holds no routes of run {run_id!r}")
    return check_run(instance, table, run_id or next(iter(table.runs), None), unserved_penalty)


def check_run(
    instance: Instance, table: RouteTable, run_id: str | None, unserved_penalty: float | None
) -> Verdict:
    """Check one run of a table, and the changes and costs that the table claims for it."""
    verdict = check_hops(instance, table.runs.get(run_id, []), checked_penalty(unserved_penalty))
    wrong = []
    for hop, change, cost in zip(verdict.hops, verdict.changes, verdict.hop_costs, strict=True):
        claimed_change, claimed_cost = table.claims[run_id, hop]
        where = f"demand {hop.demand!r}, hop {hop.hop}"
        if claimed_change not in (None, change):
            text = f"{where}: the change is {change!r}, not {claimed_change!r}"
            wrong.append(Violation("cost", hop.epoch, text))
        elif claimed_cost is not None and not math.isclose(claimed_cost, cost, rel_tol=1e-6):
            text = f"{where}: the cost is {cost:.12g}, not {claimed_cost:.12g}"
            wrong.append(Violation("cost", hop.epoch, text))
    return replace(verdict, violations=verdict.violations + wrong)
