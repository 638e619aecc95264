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


# A method's file for `line`. After its first plan it misbehaves as the instance's name says.
OWN_METHOD = """
import ctypes, multiprocessing, os, pathlib, signal, time
import pandas as pd

def solve(instance):
    hops = [
        ("d", epoch, link.from_node, link.to_node, "1")
        for epoch in range(1, instance.epochs + 1)
        for link in instance.links
    ]
    routes = pd.DataFrame(hops, columns=["demand", "epoch", "from_node", "to_node", "channel"])
    yield routes[1:] if instance.name == "bad" else routes
    if instance.name == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if instance.name == "stuck":  # in compiled code that holds the GIL and heeds no signal
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        ctypes.PyDLL(None).sleep(1000)
    if instance.name == "forks":
        child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(1000,))
        child.start()
        while child.is_alive():
            child.terminate()
            child.join(0.01)
    pid = pathlib.Path(__file__).with_name("pid")
    if instance.name == "waits" and not pid.exists():
        pid.with_name("draft").write_text(str(os.getpid()))
        pid.with_name("draft").replace(pid)
        time.sleep(1000)
"""


def write_own_method(folder):
    (file := folder / "mine.py").write_text(OWN_METHOD)
    return file


def waiting_worker(folder):
    """The id of the worker in which the method of `write_own_method` waits, once it does."""
    wait_until((folder / "pid").exists)
    return int((folder / "pid").read_text())
