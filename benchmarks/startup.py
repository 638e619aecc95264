"""The time of one tiny solve as a command, against an older commit in the same run.

mkdir /tmp/older && git archive 28a00e0 | tar -x -C /tmp/older
python benchmarks/startup.py /tmp/older [--repeats 10] [--first-solves 1]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import ROOT, table_head, table_row

INSTANCE = ROOT / "instances" / "paper-grid.json"


def solve(tree: Path, cache: Path | None) -> tuple[float, float]:
    """Wall and CPU seconds of the command and its worker. `cache` replaces Numba's usual one."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    if cache:
        environment["NUMBA_CACHE_DIR"] = str(cache)
    with tempfile.TemporaryDirectory() as folder:
        call = [sys.executable, "-m", "rsp", "solve", INSTANCE]
        cpu_before, began = sum(os.times()[2:4]), time.perf_counter()
        done = subprocess.run(call, cwd=folder, env=environment, capture_output=True, text=True)
        times = time.perf_counter() - began, sum(os.times()[2:4]) - cpu_before
    if done.returncode or "1 optimal" not in done.stdout:
        sys.exit(f"the solve in {tree} failed:\n{done.stdout}{done.stderr}")
    return times


def first_solve(tree: Path) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache:
        return solve(tree, Path(cache))


def compare(label: str, measure, older: Path, repeats: int) -> None:
    """The two take turns, so that a slow spell of the machine hits both."""
    pairs = [(measure(older), measure(ROOT)) for _ in range(repeats)]
    for column, clock in enumerate(("wall", "CPU") if pairs else ()):
        old, new = (statistics.median(pair[side][column] for pair in pairs) for side in (0, 1))
        table_row(label, clock, f"{old:.2f}", f"{new:.2f}", f"{new / old:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("older", type=Path, help="the folder of an unpacked commit")
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--first-solves", type=int, default=1, help="with an empty Numba cache")
    arguments = parser.parse_args()
    older = arguments.older.resolve()
    if not (older / "rsp" / "__main__.py").exists():
        sys.exit(f"{older} holds no unpacked rsp")
    for tree in (older, ROOT):
        solve(tree, None)  # fills the caches of Python and Numba
    table_head("solve", "clock", "older, median s", "this, median s", "ratio")
    compare("kernels cached", lambda tree: solve(tree, None), older, arguments.repeats)
    compare("first after installing", first_solve, older, arguments.first_solves)


if __name__ == "__main__":
    main()
