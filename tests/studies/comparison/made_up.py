"""Runs with figures chosen so that each measure can be worked out on paper."""

import pyarrow as pa

import rsp
from rsp.results.tables import PROGRESS


def run(instance, solver, status, seconds=1.0, cost=None, bound=None, history=(), **columns):
    bound = cost if status == "optimal" and bound is None else bound
    steps = [{"seconds": at, "cost": value} for at, value in history]
    defaults = {
        "method": "milp",
        "objective": cost,
        "objective_bound": bound,
        "gap": None if None in (cost, bound) else (cost - bound) / cost,
        "instance_hash": instance,
        "time_limit": 15.0,
        "seed": 0,
        "_details": {"progress": pa.Table.from_pylist(steps, PROGRESS.remove(0))},
    }
    figures = {"status": status, "seconds": seconds, "cost": cost, "bound": bound}
    return rsp.Result(instance=instance, solver=solver, **figures | defaults | columns)


def compared(folder, *runs, **options):
    for each in runs:
        each.to_parquet(folder)
    return rsp.compare(out=folder, **options)
