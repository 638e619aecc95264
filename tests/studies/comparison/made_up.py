"""Runs with figures chosen so that each measure can be worked out on paper."""

import pyarrow as pa

import rsp
from rsp.results.result import stacked
from rsp.results.store import ResultStore
from rsp.results.tables import PROGRESS, SCHEMAS


def run(instance, solver, status, seconds=1.0, cost=None, bound=None, history=(), **columns):
    bound = cost if status == "optimal" and bound is None else bound
    steps = [{"seconds": at, "cost": value} for at, value in history]
    defaults = {
        "method": "milp",
        "objective": cost,
        "objective_bound": bound,
        "gap": None if None in (cost, bound) else (cost - bound) / (cost or 1),
        "instance_hash": instance,
        "time_limit": 15.0,
        "seed": 0,
        "_details": {"progress": pa.Table.from_pylist(steps, PROGRESS.remove(0))},
    }
    figures = {"status": status, "seconds": seconds, "cost": cost, "bound": bound}
    return rsp.Result(instance=instance, solver=solver, **figures | defaults | columns)


def stored(folder, runs):
    ResultStore(folder).add({name: stacked(runs, name) for name in SCHEMAS})
    return folder


def compared(folder, *runs, **options):
    return rsp.compare(out=stored(folder, runs), **options)


def heuristic(instance, method, cost, seconds=0.25, **columns):
    status = "no_solution" if cost is None else "feasible"
    return run(instance, "highs", status, seconds, cost, method=method, **columns)
