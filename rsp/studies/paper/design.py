"""What each of the paper's figures varies and measures.

The paper's text gives the reference scenario, but not every axis; those here are our choice.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from rsp.data.instance import Instance
from rsp.scenarios import barrier_grid

OPTIMUM, HEURISTIC = "auto", "paper-heuristic"

# Figure 4(c) splits one wide barrier into 3, 4 and 6 stages. Twelve columns is the least width
# that they all divide, and it needs a longer grid.
_SPLIT_WIDTH, _SPLIT_COLUMNS = 12, 25


class Setting(NamedTuple):
    """The defaults are the reference scenario of section 6."""

    channels: int
    activity: float = 0.3
    epochs: int = 15
    columns: int = 13
    stages: int = 2
    stage_width: int = 3
    link_cost: int = 10

    def name(self, seed: int) -> str:
        parts = (f"{key}{value}" for key, value in self._asdict().items())
        return "-".join(["grid", *parts, f"seed{seed}"])

    def instance(self, seed: int) -> Instance:
        return barrier_grid(**self._asdict(), seed=seed, name=self.name(seed))


@dataclass(frozen=True)
class Experiment:
    """`measure` against `varied`, with a line for each method and number of channels."""

    name: str
    title: str
    varied: str
    values: tuple[Any, ...]
    channels: tuple[int, ...] = (1, 2, 3)
    methods: tuple[str, ...] = (OPTIMUM,)
    measure: str = "cost"

    def settings(self) -> Iterator[Setting]:
        if self.varied == "channels":
            yield from map(Setting, self.values)
            return
        for channels in self.channels:
            for value in self.values:
                changes = {self.varied: value}
                if self.varied == "stages":
                    changes |= {"stage_width": _SPLIT_WIDTH // value, "columns": _SPLIT_COLUMNS}
                yield Setting(channels, **changes)


_CHANNELS = (1, 2, 3, 4, 5)
_ACTIVITY = ("activity", (0.1, 0.2, 0.3, 0.4, 0.5))
_STAGES = ("stages", (1, 3, 4, 6))
_EPOCHS = ("epochs", (5, 10, 15, 20, 25))
_COST_RATIO = ("link_cost", (1, 2, 5, 10, 20))

_EXPERIMENTS = (
    Experiment("4a", "Optimum by activity", *_ACTIVITY),
    Experiment("4b", "Optimum by barrier width", "stage_width", (1, 2, 3, 4, 5)),
    Experiment("4c", "Optimum as one barrier is split", *_STAGES),
    Experiment("4d", "First route as one barrier is split", *_STAGES, measure="first_hops"),
    Experiment("4e", "First route by cost ratio", *_COST_RATIO, (2, 3, 4), measure="first_hops"),
    Experiment("4e-share", "First route's share", *_COST_RATIO, (4,), measure="setup_share"),
    Experiment("4f", "Optimum by horizon", *_EPOCHS),
    Experiment(
        "5", "Route length", "channels", _CHANNELS, methods=(OPTIMUM, "min-hop"), measure="hops"
    ),
    Experiment("6a", "Algorithm 2 by activity", *_ACTIVITY, methods=(HEURISTIC,)),
    Experiment("6b", "Algorithm 2 by horizon", *_EPOCHS, methods=(HEURISTIC,)),
    Experiment("6c", "Algorithm 2 as one barrier is split", *_STAGES, methods=(HEURISTIC,)),
    Experiment(
        "7", "Metric (15) and availability", *_ACTIVITY, methods=(HEURISTIC, "availability")
    ),
    Experiment(
        "table1",
        "Gap to the optimum",
        "activity",
        (0.1, 0.2, 0.3, 0.4),
        _CHANNELS,
        (HEURISTIC, "cheapest-repair", "lookahead"),
        "gap",
    ),
)
EXPERIMENTS = {experiment.name: experiment for experiment in _EXPERIMENTS}


def needed_runs() -> dict[Setting, list[str]]:
    """The methods to run on each setting, the optimum first. Figures share their runs."""
    methods: dict[Setting, dict[str, None]] = {}
    for experiment in _EXPERIMENTS:
        for setting in experiment.settings():
            methods.setdefault(setting, {OPTIMUM: None}).update(dict.fromkeys(experiment.methods))
    return {setting: list(names) for setting, names in methods.items()}
