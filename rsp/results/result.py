"""What one run gave."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pyarrow as pa

from rsp.data.notebook import html_summary
from rsp.io.text import PathLike
from rsp.results.tables import RESULTS_VERSION, SCHEMAS

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "no_solution", "error"]
StopReason = Literal[
    "finished", "gap", "time_limit", "interrupted", "size_limit", "error",
    "bad_input", "crashed", "overrun",
]  # fmt: skip

WITH_PLAN = ("optimal", "feasible")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """One run. Its attributes are the columns of the runs table; a missing number is None."""

    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:16])
    instance: str
    method: str
    solver: str
    status: Status
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    message: str = ""
    algorithm: str | None = None
    stop_reason: StopReason = "finished"
    setup_cost: float | None = None
    link_change_cost: float | None = None
    channel_change_cost: float | None = None
    penalty_cost: float | None = None
    objective: float | None = None
    objective_bound: float | None = None
    build_seconds: float | None = None
    solver_seconds: float | None = None
    peak_memory_mb: float | None = None
    configuration: str | None = None
    time_limit: float | None = None
    target_gap: float | None = None
    threads: int | None = None
    seed: int | None = None
    unserved_penalty: float | None = None
    options: str | None = None
    versions: str | None = None
    hardware: str | None = None
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    path: str | None = None
    file_hash: str | None = None
    instance_hash: str | None = None
    constraints_hash: str | None = None
    settings_hash: str | None = None
    format_version: int = RESULTS_VERSION
    # The other tables by name, each without its run_id column.
    _details: dict[str, pa.Table] = field(default_factory=dict)

    @property
    def has_plan(self) -> bool:
        return self.status in WITH_PLAN

    @cached_property
    def routes(self) -> "pd.DataFrame":
        """One row a hop."""
        return self.to_arrow("routes").to_pandas()

    @cached_property
    def progress(self) -> "pd.DataFrame":
        """Cost and bound over time."""
        return self.to_arrow("progress").to_pandas()

    @cached_property
    def unserved(self) -> "pd.DataFrame":
        """One row for each demand and epoch left without a route, at a penalty."""
        return self.to_arrow("unserved").to_pandas()

    def to_arrow(self, table: str) -> pa.Table:
        """This run's rows of `runs`, `routes`, `progress` or `unserved`."""
        return stacked([self], table)

    def to_parquet(self, folder: PathLike) -> None:
        """Add this run to the results in a folder, unless it is there already."""
        from rsp.results.store import ResultStore

        ResultStore(folder).add({name: self.to_arrow(name) for name in SCHEMAS})

    def _facts(self) -> dict[str, object]:
        return {
            "status": self.status,
            "cost": self.cost,
            "bound": self.bound,
            "gap": None if self.gap is None else f"{self.gap:.2%}",
            "seconds": None if self.seconds is None else f"{self.seconds:.3g}",
            "message": self.message or None,
        }

    def __repr__(self) -> str:
        facts = ", ".join(f"{k}: {v}" for k, v in self._facts().items() if v is not None)
        return f"<Result for {self.instance!r}, {facts}>"

    def _repr_html_(self) -> str:
        facts = self._facts() | {
            "method": f"{self.method} on {self.solver}",
            "finished by": self.algorithm,
            "first routes": self.setup_cost,
            "link changes": self.link_change_cost,
            "channel changes": self.channel_change_cost,
            "unserved penalty": self.penalty_cost or None,
        }
        return html_summary(f"Result for {self.instance}", facts)


def stacked(results: Sequence[Result], table: str) -> pa.Table:
    """The rows that these runs have in one table."""
    schema = SCHEMAS[table]
    if table == "runs":
        columns = {name: [_storable(getattr(r, name)) for r in results] for name in schema.names}
        return pa.Table.from_pydict(columns, schema)
    having = [result for result in results if table in result._details]
    if not having:
        return schema.empty_table()
    parts = [result._details[table] for result in having]
    run_ids = pa.array([result.run_id for result in having])
    owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return pa.table([run_ids.take(owners), *pa.concat_tables(parts).columns], schema=schema)


def _storable(value: object) -> object:
    """A file's name may hold bytes that are not UTF-8, which Parquet refuses."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
