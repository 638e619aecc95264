"""Options that `rsp solve` and `rsp compare` share."""

from pathlib import Path
from typing import Annotated

import typer

INPUTS_HELP = "Instance files, folders or globs."
METHOD_HELP = (
    "auto, milp, paper-milp, window-lp, paper-lp, an online policy, or a FILE.py that defines "
    "solve(instance)."
)
SOLVER_HELP = "highs, gurobi, scip, pyomo:NAME or a TOML file."

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to add the results to.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="For each run; none by default.")
]
Gap = Annotated[
    float | None,
    typer.Option(metavar="G", help="Stop at this relative gap, from 0 (default) to 1."),
]
Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Solver threads for each run; 1 by default.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Local worker processes; 1 by default.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Force = Annotated[bool, typer.Option("--force", help="Repeat the runs that are already stored.")]
