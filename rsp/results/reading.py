"""Read a results folder."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from rsp.errors import InputError
from rsp.io.text import PathLike
from rsp.results.parameters import with_parameter_columns
from rsp.results.store import ResultStore

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """Stored runs as DataFrames, each read on first use. Later additions are not seen."""

    def __init__(self, store: ResultStore, run_ids: Sequence[str]) -> None:
        self._store = store
        self._run_ids = run_ids

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row a run, with a column such as `param_channels` for each scenario parameter."""
        rows = self._store.read("runs", run_ids=self._run_ids)
        position = {run_id: row for row, run_id in enumerate(rows["run_id"].to_pylist())}
        in_order = [position[run_id] for run_id in self._run_ids]
        return with_parameter_columns(rows.to_pandas().iloc[in_order].reset_index(drop=True))

    @cached_property
    def routes(self) -> "pd.DataFrame":
        """One row a hop."""
        return self._read("routes")

    @cached_property
    def progress(self) -> "pd.DataFrame":
        """Cost and bound over time."""
        return self._read("progress")

    @cached_property
    def unserved(self) -> "pd.DataFrame":
        """One row for each demand and epoch left without a route, at a penalty."""
        return self._read("unserved")

    def _read(self, table: str) -> "pd.DataFrame":
        return self._store.read(table, run_ids=self._run_ids).to_pandas()

    def __repr__(self) -> str:
        return f"<Results in {str(self._store.folder)!r}, runs: {len(self._run_ids)}>"


def read_results(folder: PathLike) -> Results:
    """All the runs in a results folder, as `.runs`, `.routes`, `.progress` and `.unserved`."""
    if not Path(folder, "runs.parquet").exists():
        raise InputError("is not a results folder: it has no runs.parquet", folder)
    store = ResultStore(folder)
    return Results(store, store.read("runs", ["run_id"])["run_id"].to_pylist())
