"""`rsp check`"""

from pathlib import Path
from typing import Annotated

import typer

from rsp.cli.console import say
from rsp.cli.options import InstanceFile, UnservedPenalty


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
    from rsp.api.checking import check_stored_runs

    instance = rsp.read(instance_file)
    if routes is None:
        say(f"{instance_file} is valid: {instance!r}")
        return
    verdicts = check_stored_runs(instance, routes, run_id, unserved_penalty)
    for run, verdict in verdicts.items():
        label = str(routes) if run is None else f"run {run}"
        if verdict.feasible:
            say(f"{label}: feasible, cost {verdict.cost:.12g}", "green")
            continue
        say(f"{label}: not feasible, violations: {len(verdict.violations)}", "red")
        for violation in verdict.violations:
            say(f"  {violation}")
    raise typer.Exit(0 if all(verdict.feasible for verdict in verdicts.values()) else 1)
