"""`rsp compare`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rsp.cli.batch_options import INPUTS_HELP, Force, Gap, Jobs, Out, Scheduler, Threads, TimeLimit
from rsp.cli.console import console, print_error, printable, say
from rsp.cli.options import ConstraintFiles, UnservedPenalty
from rsp.errors import InputError

if TYPE_CHECKING:
    from rsp.studies.comparison.comparison import Comparison


def command(
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="[INPUT...]", help=INPUTS_HELP)
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option(metavar="S", help="highs, gurobi, scip or a TOML file. Repeat it."),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="M", help="auto by default. May be repeated.")
    ] = None,
    seed: Annotated[
        list[int] | None, typer.Option(metavar="N", help="0 by default. May be repeated.")
    ] = None,
    out: Out = Path("results"),
    time_limit: TimeLimit = None,
    gap: Gap = None,
    threads: Threads = None,
    constraints: ConstraintFiles = None,
    unserved_penalty: UnservedPenalty = None,
    shift: Annotated[
        float, typer.Option(metavar="SECONDS", help="The shift of the geometric mean of time.")
    ] = 1.0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Compare solvers and methods on the same instances, and write an HTML report.

    Without INPUT, it rebuilds the report from the runs stored in --out.
    """
    from rsp.batch.dispatch import run_tasks
    from rsp.cli.live import showing_progress
    from rsp.cli.run_summary import exit_status, print_outcome, read_runs
    from rsp.results.reading import Results, read_results
    from rsp.results.store import ResultStore
    from rsp.studies.comparison.comparison import Comparison, has_finished_runs
    from rsp.studies.comparison.running import comparison_tasks, equal_terms
    from rsp.studies.comparison.statistics import checked_shift

    checked_shift(shift)
    if not inputs:
        for_solving = [solver, method, seed, time_limit, gap, threads, constraints]
        if force or any(o is not None for o in [*for_solving, unserved_penalty, jobs, scheduler]):
            raise InputError("give an INPUT to solve; rebuilding takes only --out and --shift")
        comparison = Comparison(read_results(out), shift)
        _present(comparison, out)
        raise typer.Exit(0 if comparison.contradictions.empty else 1)
    if not solver:
        raise InputError("give a --solver for each contender, or no INPUT to rebuild a report")

    configs, notes = equal_terms(solver, time_limit, gap, threads)
    methods, store = method or ["auto"], ResultStore(out)
    tasks = comparison_tasks(inputs, configs, methods, seed or [], constraints, unserved_penalty)
    with showing_progress(jobs) as show:
        state = run_tasks(tasks, store, jobs=jobs, scheduler=scheduler, force=force, watch=show)
    runs, results = read_runs(store, state), Results(store, state.run_ids)
    status = exit_status(runs, state)
    if has_finished_runs(results):
        comparison = Comparison(results, shift, notes)
        _present(comparison, out)
        status = max(status, 0 if comparison.contradictions.empty else 1)
    print_outcome(runs, state, store)
    raise typer.Exit(status)


def _present(comparison: "Comparison", out: Path) -> None:
    from rich.table import Table
    from rich.text import Text

    from rsp.studies.comparison.sheets import summary_sheet

    # Measures as rows and contenders as columns fit a narrow terminal better than the reverse.
    sheet = summary_sheet(comparison.summary)
    names, *measures = zip(*sheet.cells(), strict=True)
    table = Table("", box=None, pad_edge=False)
    table.columns[0].no_wrap = True
    for name in names:
        table.add_column(Text(printable(name)), justify="right", overflow="fold")
    for column, cells in zip(list(sheet.columns.values())[1:], measures, strict=True):
        table.add_row(column.heading, *cells)
    console().print(table)
    say("")
    for note in comparison.notes:
        say(note, "yellow")
    for row in comparison.contradictions.itertuples():
        print_error(printable(f"contradiction on {row.problem}: {row.description}"))
    if comparison.contradictions.empty:
        say("No run contradicts another.")
    say(f"Wrote {comparison.write(out)}, with its tables beside it as CSV and LaTeX.")
