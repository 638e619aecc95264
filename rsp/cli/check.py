"""`rsp check`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsp.cli.console import say
from rsp.cli.options import InstanceFile, UnservedPenalty
from rsp.errors import InputError

if TYPE_CHECKING:
    from rsp.instance import Instance
    from rsp.io.routes import RouteTable


def command(
    instance_file: InstanceFile,
    routes: Annotated[
        Path | None,
        typer.Argument(metavar="[ROUTES]", help="A Parquet or CSV table, or a results folder."),
    ] = None,
    run_id: Annotated[str | None, typer.Option(help="Check only this run of the table.")] = None,
    unserved_penalty: UnservedPenalty = None,
) -> None:
    """Check an instance file and, if given, routes for it. Exits with 1 on a violation."""
    import rsp
    from rsp.checking import check_run
    from rsp.io.routes import RouteTable

    instance = rsp.read(instance_file)
    if routes is None:
        say(f"{instance_file} is valid: {instance!r}")
        return
    table = RouteTable(routes)
    all_feasible = True
    for run, stored_penalty in _runs_to_check(instance, routes, table, run_id).items():
        penalty = stored_penalty if unserved_penalty is None else unserved_penalty
        verdict = check_run(instance, table, run, penalty)
        label = str(routes) if run is None else f"run {run}"
        if verdict.feasible:
            say(f"{label}: feasible, cost {verdict.cost:.12g}", "green")
            continue
        all_feasible = False
        say(f"{label}: not feasible, violations: {len(verdict.violations)}", "red")
        for violation in verdict.violations:
            say(f"  {violation}")
    raise typer.Exit(0 if all_feasible else 1)


def _runs_to_check(
    instance: "Instance", routes: Path, table: "RouteTable", run_id: str | None
) -> dict[str | None, float | None]:
    """The chosen runs with their penalties. In a results folder, the runs of this instance."""
    import pyarrow.parquet as pq

    runs: dict[str | None, float | None] = dict.fromkeys(table.runs) or {None: None}
    folder = routes.parent if routes.name == "routes.parquet" else routes
    if (folder / "runs.parquet").exists():
        rows = pq.read_table(folder / "runs.parquet").to_pylist()
        stored = {row["run_id"]: row for row in rows if row["run_id"] in runs}
        same = [
            run for run, row in stored.items() if row.get("instance_hash") == instance.content_hash
        ]
        named = [run for run, row in stored.items() if row.get("instance") == instance.name]
        if run_id is None and len(runs) > 1:
            runs = dict.fromkeys(same or named)
        runs = {run: stored.get(run, {}).get("unserved_penalty") for run in runs}
    if run_id is not None:
        runs = {run: penalty for run, penalty in runs.items() if run == run_id}
    if not runs:
        wanted = f"run {run_id!r}" if run_id else f"instance {instance.name!r}"
        raise InputError(f"holds no routes of {wanted}", routes)
    return runs
