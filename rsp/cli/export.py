"""`rsp export`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rsp.cli.console import say
from rsp.cli.options import ConstraintFiles, InstanceFile, UnservedPenalty


def command(
    instance_file: InstanceFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Ends in .lp or .mps.")],
    formulation: Annotated[
        Literal["tight", "paper"], typer.Option(help="How the cost of changes is linearised.")
    ] = "tight",
    constraints: ConstraintFiles = None,
    unserved_penalty: UnservedPenalty = None,
) -> None:
    """Write an instance's model as an LP or MPS file."""
    import rsp
    from rsp.model.export import export_format, export_model
    from rsp.model.hooks import apply_hooks, load_hooks

    export_format(out)
    instance, hooks = rsp.read(instance_file), load_hooks(constraints)
    model = rsp.build_model(instance, formulation, unserved_penalty=unserved_penalty)
    apply_hooks(model, hooks)
    constraint_count, variable_count = export_model(model, out).matrix.shape
    say(f"Wrote {out}: {variable_count:,} variables, {constraint_count:,} constraints.")
    say("The file has no loop cuts, so its optimum can lie below that of `rsp solve`.")
