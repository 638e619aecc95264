"""`rsp solvers`"""

from typing import Annotated

import typer

from rsp.cli.console import console


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Ask about these alone, such as pyomo:cplex.", metavar="[NAME]..."),
    ] = None,
) -> None:
    """Show which solvers are usable here."""
    from rich.table import Table
    from rich.text import Text

    from rsp.errors import InputError
    from rsp.solvers.registry import name_problem, solver_status, solver_statuses

    if problems := list(filter(None, map(name_problem, names or []))):
        raise InputError(problems)
    table = Table("solver", "usable", "version", "note", box=None, pad_edge=False)
    for status in map(solver_status, names) if names else solver_statuses():
        cells = status.name, "yes" if status.usable else "no", status.version or "-", status.note
        table.add_row(*map(Text, cells))
    console().print(table)
    if not names:
        console().print("Any other solver that Pyomo drives is named pyomo:NAME.")
