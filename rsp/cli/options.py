"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

InstanceFile = Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance file.")]
ConstraintFiles = Annotated[
    list[Path] | None,
    typer.Option("--constraints", metavar="FILE.py", help="A file that defines constrain(model)."),
]
UnservedPenalty = Annotated[
    float | None,
    typer.Option(metavar="COST", help="Let a demand go unserved in an epoch, at this cost."),
]
