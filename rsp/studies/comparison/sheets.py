"""A comparison's tables as people read them: in the terminal, the report and LaTeX."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from rsp.batch.display import duration, number, percent


class Column(NamedTuple):
    heading: str
    show: Callable[[Any], str] = str

    @property
    def is_text(self) -> bool:
        return self.show is str


class Sheet(NamedTuple):
    """Chosen columns of a DataFrame, by name."""

    frame: pd.DataFrame
    columns: dict[str, Column]

    def cells(self) -> list[list[str]]:
        rows = self.frame[list(self.columns)].itertuples(index=False)
        shows = [column.show for column in self.columns.values()]
        return [
            ["-" if pd.isna(value) else show(value) for show, value in zip(shows, row, strict=True)]
            for row in rows
        ]


def summary_sheet(summary: pd.DataFrame) -> Sheet:
    columns = {
        "contender": Column("contender"),
        **{name: Column(name, number) for name in ("solved", "feasible", "failed", "refused")},
        "sgm_seconds": Column("mean time (s)", duration),
        "shared_sgm_seconds": Column("shared mean (s)", duration),
        "final_gap": Column("final gap", percent),
        "primal_integral": Column("primal integral", duration),
        "build_seconds": Column("build (s)", duration),
        "solver_seconds": Column("solver (s)", duration),
    }
    if summary.sgm_seconds.equals(summary.shared_sgm_seconds):
        del columns["shared_sgm_seconds"]
    return Sheet(summary, columns)


def runs_sheet(runs: pd.DataFrame) -> Sheet:
    columns = {
        "problem": Column("problem"),
        "contender": Column("contender"),
        "seed": Column("seed", number),
        "outcome": Column("outcome"),
        "status": Column("status"),
        "objective": Column("cost" if runs.cost.equals(runs.objective) else "objective", number),
        "objective_bound": Column("bound", number),
        "gap": Column("gap", percent),
        "seconds": Column("time (s)", duration),
    }
    return Sheet(runs.sort_values("case", kind="stable"), columns)


def contradictions_sheet(contradictions: pd.DataFrame) -> Sheet:
    return Sheet(contradictions, {name: Column(name) for name in ("problem", "description")})
