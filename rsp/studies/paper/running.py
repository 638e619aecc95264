"""The runs behind the figures, and one row of measurements for each."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from rsp.batch.inputs import Input
from rsp.batch.tasks import Settings, Task
from rsp.errors import RspError
from rsp.io.instance_file import write
from rsp.results.reading import Results
from rsp.solvers.config import SolverConfig
from rsp.studies.paper.design import OPTIMUM, Setting, needed_runs


class Case(NamedTuple):
    setting: Setting
    seed: int

    @property
    def name(self) -> str:
        return self.setting.name(self.seed)


def cases(seeds: int) -> list[Case]:
    return [Case(setting, seed) for seed in range(1, seeds + 1) for setting in needed_runs()]


def paper_tasks(wanted: list[Case], folder: Path) -> list[Task]:
    """Write the instance files that `folder` lacks, and list the runs on them."""
    methods = needed_runs()
    names = {method for listed in methods.values() for method in listed}
    settings = {method: Settings.checked(method, SolverConfig()) for method in names}
    tasks = []
    for case in wanted:
        path = folder / f"{case.name}.json.gz"
        if not path.exists():
            write(case.setting.instance(case.seed), path)
        tasks += [Task(Input(str(path)), settings[method]) for method in methods[case.setting]]
    return tasks


def measurements(wanted: list[Case], results: Results) -> pd.DataFrame:
    """A run's setting, seed, method, cost, gap to the optimum and route lengths."""
    runs = results.runs.set_index("run_id")
    expected = runs["method"].eq(OPTIMUM).map({True: "optimal", False: "feasible"})
    if len(failed := runs[runs["status"] != expected]):
        first = failed.iloc[0]
        raise RspError(
            f"{len(failed)} runs did not finish, so no figure is drawn; {first['method']} on "
            f"{first['instance']} ended as {first['status']}: {first['message']}"
        )
    hops = results.routes.groupby(["run_id", "epoch"]).size().groupby("run_id")
    optimum = runs[runs["method"] == OPTIMUM].set_index("instance")["cost"]
    measured = runs[["instance", "method", "cost"]].assign(
        gap=runs["cost"] / runs["instance"].map(optimum) - 1,
        setup_share=runs["setup_cost"] / runs["cost"],
        first_hops=hops.first(),
        hops=hops.mean(),
    )
    described = pd.DataFrame(
        {"instance": case.name, **case.setting._asdict(), "seed": case.seed} for case in wanted
    )
    return described.merge(measured.reset_index(), on="instance")
