"""`rsp generate`"""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from rsp.cli.console import say
from rsp.errors import InputError, suggestion

if TYPE_CHECKING:
    from rsp.data.instance import Instance

_GRID_ONLY = {"rows", "columns", "stages", "stage_width", "levels"}
_DISK_ONLY = {"nodes", "radius"}
_NOT_FOR_GRID = {"areas", "area_radius"}
_NOT_NUMBERS = {"topology", "out", "force", "name", "cut_off", "continuous", "no_model"}


def _numbers(panel: str, text: str) -> Any:
    return typer.Option(metavar="N", help=text, rich_help_panel=panel)


_activity, _traffic = partial(_numbers, "Activity"), partial(_numbers, "Demands and costs")
_grid, _disk = partial(_numbers, "grid"), partial(_numbers, "disk")
_areas = partial(_numbers, "disk or FILE")


def command(
    context: typer.Context,
    topology: Annotated[
        str, typer.Argument(metavar="grid|disk|FILE", help="FILE is an instance to draw on.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A folder, or a file name for one instance.")
    ] = Path("generated"),
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    name: Annotated[str | None, typer.Option(help="The start of each instance's name.")] = None,
    seed: Annotated[str | None, typer.Option(metavar="N", help="0 by default.")] = None,
    channels: Annotated[str | None, _activity("3 by default.")] = None,
    epochs: Annotated[str | None, _activity("15 by default.")] = None,
    activity: Annotated[str | None, _activity("A user's share of active epochs; 0.3.")] = None,
    spread: Annotated[str | None, _activity("Users differ from it by up to this; 0.")] = None,
    burst: Annotated[str | None, _activity("The mean length of an active spell.")] = None,
    link_outages: Annotated[str | None, _activity("A link's share of failed epochs; 0.")] = None,
    continuous: Annotated[
        bool,
        typer.Option(
            "--continuous", help="Start an epoch at every switch.", rich_help_panel="Activity"
        ),
    ] = False,
    cut_off: Annotated[
        Literal["redraw", "keep"],
        typer.Option(help="For an epoch that cuts a demand off.", rich_help_panel="Activity"),
    ] = "redraw",
    no_model: Annotated[
        bool,
        typer.Option("--no-model", help="Store no users' statistics.", rich_help_panel="Activity"),
    ] = False,
    demands: Annotated[str | None, _traffic("How many; 1.")] = None,
    volume: Annotated[str | None, _traffic("Of each demand; 1.")] = None,
    max_volume: Annotated[str | None, _traffic("Draw multiples of the volume up to this.")] = None,
    capacity: Annotated[str | None, _traffic("Of a link on a channel; unlimited.")] = None,
    link_cost: Annotated[str | None, _traffic("10 by default.")] = None,
    channel_cost: Annotated[str | None, _traffic("1 by default.")] = None,
    rows: Annotated[str | None, _grid("8 by default.")] = None,
    columns: Annotated[str | None, _grid("13 by default.")] = None,
    stages: Annotated[str | None, _grid("Barriers; 2.")] = None,
    stage_width: Annotated[str | None, _grid("Columns in a barrier; 3.")] = None,
    levels: Annotated[str | None, _grid("Areas in a barrier; 5.")] = None,
    nodes: Annotated[str | None, _disk("100 by default.")] = None,
    radius: Annotated[str | None, _disk("A link's reach in the unit square.")] = None,
    areas: Annotated[str | None, _areas("Places with primary users; nodes / 5.")] = None,
    area_radius: Annotated[str | None, _areas("A primary user's reach.")] = None,
) -> None:
    """Write seeded instances: a barrier grid, a disk graph, or new activity on an instance.

    Each N may be a list or range, as in --activity 0.1,0.3 --seed 1-10: one file a combination.
    """
    from rsp.io.instance_file import INSTANCE_SUFFIXES
    from rsp.scenarios import sweep

    given = {key: text for key, text in context.params.items() if text is not None}
    lists = {key: _values(key, text) for key, text in given.items() if key not in _NOT_NUMBERS}
    scenario = _scenario(topology, set(lists))
    to_one_file = out.name.lower().endswith(INSTANCE_SUFFIXES)
    if to_one_file and any(len(values) > 1 for values in lists.values()):
        raise InputError("--out: a list of values makes several files, so name a folder")

    # A list puts its setting in each name; a name that the user chose needs only what varies.
    settings = {key: v[0] if name and len(v) == 1 else v for key, v in lists.items()}
    flags = {"cut_off": cut_off, "continuous": continuous, "store_model": not no_model}
    written = unchanged = 0
    for instance in sweep(scenario, name=name, **flags, **settings):
        path = out / (re.sub(r"^\.|[^\w.+-]", "_", instance.name) + ".json")
        if to_one_file:
            stem = Path(out.name.removesuffix(".gz")).stem
            path, instance = out, instance.replace(name=name or stem)
        is_new = _write(instance, path, force)
        written, unchanged = written + is_new, unchanged + (not is_new)
    if written + unchanged == 1:
        say(f"Wrote {path}." if written else f"{path} already holds this instance.")
    else:
        already = f"; {unchanged:,} were there already" if unchanged else ""
        say(f"Wrote {written:,} instances to {out}{already}.")


def _option(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _values(key: str, text: str) -> list[float]:
    from rsp.scenarios.sweeps import MOST_INSTANCES

    values: list[float] = []
    for item in text.split(","):
        if ends := re.fullmatch(r"\s*(\d{1,18})-(\d{1,18})\s*", item):
            span = range(int(ends[1]), int(ends[2]) + 1)
            if not 0 < len(span) <= MOST_INSTANCES:
                raise InputError(f"a range must rise, by {MOST_INSTANCES:,} at most", _option(key))
            values += span
            continue
        try:
            values.append(int(item) if item.strip().isdecimal() else float(item))
        except ValueError:
            problem = f"{item!r} is not a number or a range such as 1-10"
            raise InputError(problem, _option(key)) from None
    return values


def _scenario(topology: str, options: set[str]) -> Any:
    import rsp
    from rsp.scenarios import barrier_grid, disk_graph, on_topology

    foreign = {"grid": _DISK_ONLY | _NOT_FOR_GRID, "disk": _GRID_ONLY}
    if wrong := sorted(options & foreign.get(topology, _GRID_ONLY | _DISK_ONLY)):
        raise InputError(f"{_option(key)}: does not apply to {topology}" for key in wrong)
    if topology in foreign:
        return barrier_grid if topology == "grid" else disk_graph
    if not Path(topology).exists():
        raise InputError(f"is not grid, disk or a file{suggestion(topology, foreign)}", topology)
    return partial(on_topology, rsp.read(topology))


def _write(instance: "Instance", path: Path, force: bool) -> bool:
    """Whether the file had to be written."""
    import rsp

    if path.exists() and not force:
        with suppress(InputError):
            if rsp.read(path) == instance:
                return False
        raise InputError("exists and differs; give another --out or --name, or --force", path)
    rsp.write(instance, path)
    return True
