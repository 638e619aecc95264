"""The `rsp` command. Each subcommand is a module that imports its heavy parts when it runs."""

import gc
import logging
import os
import sys
from typing import Annotated

import typer

from rsp import __version__
from rsp.cli import check, compare, export, generate, importing, plot, reproduce, solve, solvers
from rsp.cli.console import print_error
from rsp.cli.help import Command, Group
from rsp.errors import InputError, RspError
from rsp.solvers.thread import solver_left_behind

app = typer.Typer(
    help="Minimum-maintenance-cost routing in cognitive radio networks.",
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("solve")(solve.command)
app.command("compare")(compare.command)
app.command("check")(check.command)
app.command("export")(export.command)
app.command("solvers")(solvers.command)
app.command("generate")(generate.command)
app.command("import")(importing.command)
app.command("plot")(plot.command)
app.command("reproduce")(reproduce.command)
for _registered in app.registered_commands:
    _registered.cls = Command


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"rsp {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Expected failures print their cause, never a traceback."""
    # Arrow's own allocator keeps what it frees, so a long batch would grow.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Pyomo and Dask log at length the failures that rsp then reports.
    for library in ("pyomo.core", "distributed.client"):
        logging.getLogger(library).addFilter(lambda record: record.levelno < logging.ERROR)
    try:
        app(prog_name="rsp")
    except RspError as error:
        print_error(str(error))
        _exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        _exit(2)
    except SystemExit as ending:
        _exit(ending.code)


def _exit(status: int | str | None) -> None:
    """Exit without waiting for a solver that was left behind at its time limit."""
    gc.freeze()  # or Python would search every library's objects for garbage on its way out
    if solver_left_behind():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status if isinstance(status, int) else 0)
    sys.exit(status)
