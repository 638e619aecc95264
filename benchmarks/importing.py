"""Time and memory of `rsp import` on a long link-quality trace, against `pandas.read_csv`.

    python benchmarks/importing.py [--snapshots 159] [--trace FILE --usable TEST]

The generated trace has the shape of the Tutornet testbed's: 40 nodes, 16 channels, 159 snapshots
and about 1.3 million rows. `rsp import` is timed as a whole command, from the start of Python to
the written file, and `pandas.read_csv` as the call alone. Times are the least CPU time of all
repeats.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import in_fresh_process, table_head, table_row

NODES, CHANNELS = 40, range(11, 27)


def write_trace(path: Path, snapshots: int) -> None:
    """Quality falls with distance, and varies by channel and over time. Dead links have no row."""
    random = np.random.default_rng(0)
    places = random.uniform(size=(NODES, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2) + 9 * np.eye(NODES)
    usual = 175 - 440 * distance[:, :, None] + random.normal(0, 20, (NODES, NODES, len(CHANNELS)))
    pdr = (usual + random.normal(0, 15, (snapshots, *usual.shape))).clip(0, 100).astype(int)
    snapshot, tail, head, channel = np.nonzero(pdr)
    times = pd.date_range("2024-05-13", periods=snapshots, freq="909s").astype(str)
    columns = {"time": times[snapshot], "src": tail, "dst": head, "channel": channel + CHANNELS[0]}
    frame = pd.DataFrame(columns | {"pdr": pdr[pdr > 0]})
    frame.to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 1})


def read_with_pandas(path: Path) -> tuple[float, int]:
    start = time.process_time()
    rows = len(pd.read_csv(path))
    return time.process_time() - start, rows


def run_import(*arguments: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "rsp", "import", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--snapshots", type=int, default=159)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--trace", type=Path, help="a CSV trace in place of the generated one")
    parser.add_argument("--usable", default="pdr>=90")
    options = parser.parse_args()
    repeats = range(options.repeats)
    with tempfile.TemporaryDirectory() as folder:
        trace, out = options.trace or Path(folder, "trace.csv.gz"), Path(folder, "trace.json")
        if not options.trace:
            in_fresh_process(write_trace, trace, options.snapshots)
        reference, rows = min(in_fresh_process(read_with_pandas, trace) for _ in repeats)
        print(f"{rows:,} rows; pandas.read_csv takes {reference:.2f} s\n")
        table_head("Options", "Seconds", "Ratio to pandas", "Peak MB", "Instance MB")
        for more in ([], ["--both-ways"], ["--both-ways", "--epoch-length", "3h"]):
            arguments = (trace, "--usable", options.usable, *more, "--out", out)
            seconds, peak = min(run_import(*arguments) for _ in repeats)
            size = out.stat().st_size / 2**20
            cells = f"{seconds:.2f}", f"{seconds / reference:.1f}", f"{peak:.0f}", f"{size:.1f}"
            table_row(" ".join(more) or None, *cells)


if __name__ == "__main__":
    main()
