"""`rsp solvers`"""

from rsp.cli.console import console


def command() -> None:
    """Show which solvers are usable here."""
    from rich.table import Table

    from rsp.solvers.registry import solver_names, solver_status

    table = Table("solver", "usable", "version", "note", box=None, pad_edge=False)
    for name in solver_names():
        status = solver_status(name)
        table.add_row(name, "yes" if status.usable else "no", status.version or "-", status.note)
    console().print(table)
