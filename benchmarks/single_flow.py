"""RSP-1: `auto` against Algorithm 1 and the window LP on HiGHS.

python benchmarks/single_flow.py [--cases FOLDER | --fresh SEED]
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from measuring import CASES, expected_values, number, table_head, table_row

import rsp
from rsp.scenarios import barrier_grid, disk_graph

BASELINE_CAP = 60
REPEATS = 5


def fresh_instances(seed: int) -> dict[str, rsp.Instance]:
    """New members of the stored cases' families."""
    large = {"rows": 25, "columns": 40, "stages": 6, "levels": 12}
    return {f"grid-{n}ch": barrier_grid(channels=n, seed=seed) for n in range(1, 6)} | {
        "grid-50-epochs": barrier_grid(epochs=50, seed=seed),
        "grid-1000-nodes": barrier_grid(**large, seed=seed),
        "disk-100": disk_graph(channels=2, seed=seed),
        "disk-100-50-epochs": disk_graph(epochs=50, seed=seed),
        "noisy-grid": barrier_grid(channels=2, activity=0, link_outages=0.3, seed=seed),
    }


def whole_solve(path: Path) -> tuple[float, rsp.Result]:
    """From the file to the checked routes as a DataFrame."""
    began = time.perf_counter()
    result = rsp.solve(rsp.read(path))
    result.routes  # noqa: B018
    return time.perf_counter() - began, result


def compare(paths: list[Path], optima: dict[str, float]) -> None:
    whole_solve(paths[0])
    table_head("Case", "Optimum", "Algorithm 1, s", "Window LP, s", "`auto`, s", "Speed-up")
    over_paper, over_window = [], []
    for path in paths:
        runs = [whole_solve(path) for _ in range(REPEATS)]
        seconds, result = statistics.median(taken for taken, _ in runs), runs[0][1]
        paper, window = (
            rsp.solve(path, method=method, time_limit=BASELINE_CAP)
            for method in ("paper-lp", "window-lp")
        )
        proved = {run.cost for run in (result, paper, window) if run.status == "optimal"}
        if result.status != "optimal" or proved != {optima.get(path.stem, result.cost)}:
            raise SystemExit(f"{path}: {result}, {paper}, {window}")
        baseline = min(paper.solver_seconds, BASELINE_CAP)
        over_paper.append(baseline / seconds)
        over_window.append(window.solver_seconds / seconds)
        times = (f"{value:.3g}" for value in (baseline, window.solver_seconds, seconds))
        table_row(path.stem, number(result.cost), *times, f"{over_paper[-1]:.0f}")
    print(f"\nGeometric mean: {statistics.geometric_mean(over_paper):.0f} times Algorithm 1")
    print(f"Against the window LP: {min(over_window):.1f} to {max(over_window):.0f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=CASES / "single")
    parser.add_argument("--fresh", type=int, metavar="SEED", help="generate the cases instead")
    arguments = parser.parse_args()
    if arguments.fresh is None:
        optima = {name: row["optimum"] for name, row in expected_values(arguments.cases).items()}
        compare([arguments.cases / f"{name}.json" for name in optima], optima)
        return
    with tempfile.TemporaryDirectory() as folder:
        for name, instance in fresh_instances(arguments.fresh).items():
            rsp.write(instance, Path(folder, f"{name}.json"))
        compare(sorted(Path(folder).iterdir()), {})


if __name__ == "__main__":
    main()
