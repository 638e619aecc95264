"""The full RSP on HiGHS, with a limit of 60 seconds a run.

python benchmarks/multi_flow.py [suite] [baselines] [fresh] [large] [early] [build]
"""

import argparse
import functools
import statistics
import time
from collections import Counter
from pathlib import Path

from measuring import (
    CASES,
    expected_values,
    first_plan_seconds,
    in_fresh_process,
    number,
    percent,
    table_head,
    table_row,
)

import rsp
from rsp.api.provenance import peak_memory_mb
from rsp.scenarios import barrier_grid, disk_graph

solve = functools.partial(rsp.solve, time_limit=60)

COLUMNS = ("Status", "Cost", "Bound", "Gap", "First plan, s", "In all, s")
SEED = 100
FRESH_SEEDS = range(201, 209)


def figures(result: rsp.Result) -> tuple:
    values = number(result.cost), number(result.bound), percent(result.gap)
    return result.status, *values, first_plan_seconds(result), f"{result.seconds:.2f}"


def suite(cases: Path) -> None:
    table_head("Case", "Known cost", "Known bound", *COLUMNS)
    gaps = []
    for name, known in expected_values(cases).items():
        result = solve(cases / f"{name}.json")
        gaps.append(result.gap)
        table_row(name, number(known["best_known"]), number(known["lower_bound"]), *figures(result))
    print(f"\nMean proved gap: {statistics.mean(gaps):.2%}")


def baselines(cases: Path) -> None:
    methods = ("milp", "paper-milp")
    table_head("Case", *(f"`{m}` {what}" for m in methods for what in ("cost", "bound", "s")))
    for name in expected_values(cases):
        results = [solve(cases / f"{name}.json", method=method) for method in methods]
        cells = [(number(r.cost), number(r.bound), f"{r.seconds:.1f}") for r in results]
        table_row(name, *cells[0], *cells[1])


def fresh(_: Path) -> None:
    """New members of the stored cases' families."""
    disk = {"nodes": 60, "channels": 4, "max_volume": 3, "activity": 0.2}
    crowded = {"epochs": 10, "activity": 0.2}
    families = {
        "grid-2-flows": (barrier_grid, {"demands": 2, "capacity": 5}),
        "grid-4-flows": (barrier_grid, {"demands": 4, "capacity": 9}),
        "grid-8-flows": (barrier_grid, {"demands": 8, "capacity": 12, "channels": 5}),
        "disk-60-10-flows": (disk_graph, {"demands": 10, "capacity": 28} | disk),
        "crowded-4-flows": (barrier_grid, {"demands": 4, "capacity": 5} | crowded),
    }
    table_head("Family", "Endings", "Mean gap", "Largest gap", "Slowest first plan, s")
    for name, (scenario, shape) in families.items():
        results = [solve(scenario(**shape, seed=seed)) for seed in FRESH_SEEDS]
        endings = Counter(result.status for result in results).most_common()
        planned = [result for result in results if result.cost is not None]
        gaps = [result.gap for result in planned]
        table_row(
            name,
            ", ".join(f"{count} `{status}`" for status, count in endings),
            percent(statistics.mean(gaps)),
            percent(max(gaps)),
            max(map(first_plan_seconds, planned), key=float),
        )


def early(_: Path) -> None:
    """How soon a crowded grid has a good plan, as a sweep with short limits needs."""
    table_head("Seed", "First plan, s", "Cost at 2 s", "Cost at 20 s", "Bound")
    for seed in range(2, 8):
        result = solve(
            barrier_grid(demands=3, capacity=7, channel_cost=5, seed=seed), time_limit=20
        )
        soon = result.progress.cost[result.progress.seconds <= 2].min()
        table_row(seed, first_plan_seconds(result), *map(number, (soon, result.cost, result.bound)))


def solve_large(capacity: float | None) -> rsp.Result:
    shape = {"nodes": 300, "channels": 5, "epochs": 30, "activity": 0.2, "max_volume": 3}
    return solve(disk_graph(**shape, demands=50, capacity=capacity, seed=SEED))


def large(_: Path) -> None:
    table_head("Capacity", *COLUMNS, "Peak, MB")
    for capacity in (None, 60, 45):
        result = in_fresh_process(solve_large, capacity)
        table_row(capacity or "unlimited", *figures(result), f"{result.peak_memory_mb:.0f}")


def build_once(epochs: int) -> tuple[int, float, float]:
    rsp.build_model(barrier_grid(epochs=1))
    instance = barrier_grid(demands=4, capacity=9, epochs=epochs, seed=SEED)
    before, began = peak_memory_mb(), time.perf_counter()
    model = rsp.build_model(instance)
    return len(model.x), time.perf_counter() - began, peak_memory_mb() - before


def build(_: Path) -> None:
    small, big = (
        [statistics.median(values) for values in zip(*runs, strict=True)]
        for runs in (
            [in_fresh_process(build_once, epochs) for _ in range(3)] for epochs in (15, 150)
        )
    )
    table_head("Epochs", "Route variables", "Seconds", "Added MB")
    table_row(15, f"{small[0]:,}", f"{small[1]:.2f}", f"{small[2]:.0f}")
    table_row(150, f"{big[0]:,}", f"{big[1]:.2f}", f"{big[2]:.0f}")
    table_row("ratio", *(f"{b / s:.1f}" for s, b in zip(small, big, strict=True)))


def main() -> None:
    parts = {part.__name__: part for part in (suite, baselines, fresh, early, large, build)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help="default: all")
    parser.add_argument("--cases", type=Path, default=CASES / "multi")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    for name in arguments.parts:
        print(f"\n## {name}\n")
        parts[name](arguments.cases)


if __name__ == "__main__":
    main()
