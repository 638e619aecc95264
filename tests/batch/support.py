"""Small instances with known optima, and real faults for the batch tests."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil

import rsp

CASES = Path(__file__).parents[1] / "cases"
# With paper-milp this has a plan within a second, and no proof for a long time.
HARD_TO_PROVE = CASES / "multi" / "small-3-flows.json"

# A constraint file that misbehaves for instances of certain names, while the flag file exists.
FAULTS = """
import os, pathlib, signal, time

def constrain(model):
    name, folder = model.instance.name, pathlib.Path({folder!r})
    (folder / f"{{name}}.draft").write_text(str(os.getpid()))
    (folder / f"{{name}}.draft").replace(folder / f"{{name}}.pid")
    print("a user's print must not disturb the worker")
    while name == "hang" and (folder / "faulty").exists():
        time.sleep(0.02)
    if name == "crash" and (folder / "faulty").exists():
        os.kill(os.getpid(), signal.SIGKILL)
"""


def line(links, name=None, epochs=2):
    """A path network on one channel. Its optimum is 10 for each link."""
    return rsp.Instance.from_dict(
        {
            "name": name or f"line-{links}",
            "channels": 1,
            "epochs": epochs,
            "costs": {"link": 10, "channel": 1},
            "nodes": [{"id": node} for node in range(links + 1)],
            "links": [{"from": node, "to": node + 1} for node in range(links)],
            "demands": [{"id": "d", "source": 0, "target": links}],
        }
    )


def write_lines(folder, *names):
    """Files that sort in this order; the n-th has an optimum of 10 n."""
    paths = [folder / f"{links:03}.json" for links in range(1, len(names) + 1)]
    for links, (name, path) in enumerate(zip(names, paths, strict=True), 1):
        rsp.write(line(links, name), path)
    return paths


class Faults:
    def __init__(self, folder):
        self.folder = folder / "faults"
        self.folder.mkdir()
        self.file = self.folder / "faults.py"
        self.file.write_text(FAULTS.format(folder=str(self.folder)))
        (self.folder / "faulty").touch()

    def mend(self):
        (self.folder / "faulty").unlink()

    def pid(self, name):
        """The id of the worker that took this instance, once one has."""
        wait_until((self.folder / f"{name}.pid").exists)
        return int((self.folder / f"{name}.pid").read_text())


def wait_until(condition, seconds=120):
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up, "what the test waits for never happened"
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stored(folder, table="runs"):
    """A table as a user would open it."""
    return pd.read_parquet(folder / f"{table}.parquet")


@contextmanager
def command(*arguments, **options):
    """A real `rsp` process, which does not outlive the block."""
    call = [sys.executable, "-m", "rsp", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(call, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()
