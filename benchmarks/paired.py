"""This version against an older one on the stored cases, taking turns.

git archive COMMIT | tar -x -C FOLDER; python benchmarks/paired.py FOLDER
"""

import argparse
import os
import statistics
import subprocess
import sys
from pathlib import Path

from measuring import CASES, ROOT, table_head, table_row

ROUNDS = 7
GAP = 0.002  # the last step of a many-flow proof is the solver's, and would hide the rest
SERVER = f"""
import sys, time, rsp
rsp.compile_kernels()
for path in sys.stdin:
    began = time.perf_counter()
    result = rsp.solve(path.strip(), gap={GAP} if "flows" in path else 0, time_limit=60)
    print(time.perf_counter() - began, result.cost, flush=True)
"""


def start(folder: Path) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-c", SERVER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def timed(server: subprocess.Popen, path: Path) -> tuple[float, str]:
    print(path, file=server.stdin, flush=True)
    seconds, cost = server.stdout.readline().split()
    return float(seconds), cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("older", type=Path)
    with start(parser.parse_args().older.resolve()) as older, start(ROOT) as newer:
        table_head("Case", "Older, s", "This version, s", "Ratio")
        ratios = []
        for path in sorted(CASES.glob("single/*.json")) + sorted(CASES.glob("multi/*.json")):
            rounds = [(timed(older, path), timed(newer, path))]
            while len(rounds) < ROUNDS and rounds[-1][0][0] < 3:
                rounds.append((timed(older, path), timed(newer, path)))
            if any(old[1] != new[1] for old, new in rounds):
                raise SystemExit(f"{path.name}: the costs differ: {rounds}")
            old, new = (statistics.median(each[side][0] for each in rounds) for side in (0, 1))
            ratios.append(new / old)
            table_row(path.stem, f"{old:.3g}", f"{new:.3g}", f"{ratios[-1]:.2f}")
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
