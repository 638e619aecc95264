"""Primary users from activity tables and from recordings."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from rsp.errors import InputError, suggestion
from rsp.importers.columns import to_flag
from rsp.importers.epochs import merged_epochs
from rsp.importers.notes import log, some, warn_of
from rsp.importers.options import Options
from rsp.importers.parts import Activity, Band, Record, Timed, canonical_id
from rsp.importers.spectrum import Recording, read_recordings
from rsp.importers.tables import warn_of_unused
from rsp.importers.timeline import Timeline, each_within

_MOST_SUGGESTIONS = 20


def unknown_nodes(named: list[tuple[str, str]], nodes: Collection[str]) -> list[str]:
    """A problem for each (place, id) whose node does not exist."""
    unknown = [(where, node) for where, node in named if node not in nodes]
    return [
        f"{where}: unknown node {node!r}{suggestion(node, nodes) if n < _MOST_SUGGESTIONS else ''}"
        for n, (where, node) in enumerate(unknown)
    ]


def free_ids(prefix: str, taken: Collection[str | None]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{prefix}{number}") not in taken)


def activity_rows(timed: Timed, timeline: Timeline) -> list[Activity]:
    table, times = timed.table, timed.times
    key = table.first("user", "id", "label")
    warn_of_unused(table, key, "channel", "node", "active", *times.columns)
    span, epoch = each_within(*timeline.spans(times), table.label)
    epochs: list[list[int]] = [[] for _ in range(len(table))]
    for row, number in zip(times.row[span].tolist(), (epoch + 1).tolist(), strict=True):
        epochs[row].append(number)
    has_flags = "active" in table and "active" not in times.columns
    active = table.read("active", to_flag) if has_flags else [True] * len(table)
    if "node" not in table:
        log.warning("%s: has no column 'node', so its activity covers every node", table.label)
    nodes = table.read("node", _node_list) if "node" in table else [None] * len(table)
    channels, ids = table.read("channel", canonical_id), table.optional(key or "id", canonical_id)
    return list(map(Activity, table.places(), channels, nodes, epochs, active, ids))


def _node_list(cell: Any) -> str | list[str]:
    listed = isinstance(cell, Iterable) and not isinstance(cell, str)
    return [canonical_id(node) for node in cell] if listed else canonical_id(cell)


def check_rows(rows: list[Activity], channels: Collection[str], epochs: int) -> None:
    """Validation would find these faults too, but could not name their rows."""
    problems = [
        f"{row.where}: channel {row.channel!r} is none of {some(map(repr, channels))}"
        for row in rows
        if row.channel not in channels
    ]
    problems += [
        f"{row.where}: epoch {max(row.epochs)} is past the last, {epochs}"
        for row in rows
        if max(row.epochs, default=0) > epochs
    ]
    if problems:
        raise InputError(problems)


def users_from_rows(rows: list[Activity], nodes: Collection[str], taken: set[str]) -> list[Record]:
    """Rows that differ only in their epochs make one primary user."""
    covered = [_covered(row.nodes, nodes) for row in rows]
    named = [(row.where, node) for row, ids in zip(rows, covered, strict=True) for node in ids]
    if problems := unknown_nodes(named, nodes):
        raise InputError(problems)
    epochs: dict[tuple[str | None, str, tuple[str, ...]], set[int]] = {}
    for row, ids in zip(rows, covered, strict=True):
        epochs.setdefault((row.id, row.channel, ids), set()).update(row.epochs * row.active)

    given, taken = taken | {row.id for row in rows}, set(taken)
    fresh: dict[str | None, Iterator[str]] = {}
    users = []
    for (name, channel, ids), active in epochs.items():
        if name is None or name in taken:
            name = next(fresh.setdefault(name, free_ids(f"{name}." if name else "pu", given)))
        taken.add(name)
        users.append({"id": name, "channel": channel, "nodes": ids, "active": sorted(active)})
    return users


def _covered(cell: str | list[str] | None, nodes: Collection[str]) -> tuple[str, ...]:
    """A cell is one node if there is a node of that name, and otherwise a list."""
    if isinstance(cell, list):
        return tuple(cell)
    if cell in nodes:
        return (str(cell),)
    if cell is None or cell.casefold() in ("all", "*"):
        return tuple(nodes)
    pieces = [piece.strip() for piece in re.split(r"[,;|]", cell)]
    return tuple(n for piece in pieces for n in ([piece] if piece in nodes else piece.split()))


def measured_keys(
    paths: list[Path], bands: list[Band], nodes: Collection[str], options: Options
) -> Record:
    """The epochs, primary users and `meta` that recordings give."""
    areas = _areas(paths, nodes, options)
    recordings = read_recordings(paths, bands, options)
    epochs = merged_epochs(recordings, options.align)
    kept = options.epochs or len(epochs.starts)
    if kept > len(epochs.starts):
        raise InputError(f"--epochs {kept}: the recordings give only {len(epochs.starts)}")
    users = [
        {
            "id": f"recording{number + 1}.{band.channel}",
            "channel": band.channel,
            "nodes": areas[number],
            "active": np.flatnonzero(epochs.busy[:kept, number, index]) + 1,
        }
        for number, recording in enumerate(recordings)
        for index, band in enumerate(bands)
        if recording.levels.spanned[index]
    ]
    return {
        "epochs": kept,
        "primary_users": [*users, *_unmeasured(recordings, areas, bands, kept, options)],
        "meta": {
            "channel_hz": {band.channel: [band.low, band.high] for band in bands},
            "recordings": [_facts(recording, options) for recording in recordings],
            "epoch_starts": epochs.starts[:kept],
        },
    }


def _areas(paths: list[Path], nodes: Collection[str], options: Options) -> list[list[str]]:
    """The nodes that each recording covers."""
    if not options.covers and len(paths) == 1:
        log.warning("%s: taken to cover every node; --covers names fewer", paths[0])
        return [list(nodes)]
    areas: dict[Path, list[str]] = {path: [] for path in paths}
    for name, ids in options.covers.items():
        meant = [path for path in paths if path.resolve() == name.resolve()]
        meant = meant or [path for path in paths if path.name == str(name)]
        if len(meant) != 1:
            raise InputError(f"--covers: {str(name)!r} is not the name of exactly one recording")
        areas[meant[0]] += [node for cell in ids for node in _covered(canonical_id(cell), nodes)]
    problems = [
        f"say which nodes {path} covers, as in --covers {path.name}=a,b,c"
        for path, ids in areas.items()
        if not ids
    ]
    named = [(f"--covers {path.name}", node) for path, ids in areas.items() for node in ids]
    if problems := problems + unknown_nodes(named, nodes):
        raise InputError(problems)
    heard = {node for _, node in named}
    unheard = (repr(node) for node in nodes if node not in heard)
    warn_of("no recording covers these nodes, so all their channels count as free", unheard)
    return [list(dict.fromkeys(ids)) for ids in areas.values()]


def _unmeasured(
    recordings: list[Recording],
    areas: list[list[str]],
    bands: list[Band],
    epochs: int,
    options: Options,
) -> list[Record]:
    """Users that always hold a channel at the nodes whose recordings all miss it."""
    heard = list(dict.fromkeys(node for area in areas for node in area))
    users: list[Record] = []
    for index, band in enumerate(bands):
        pairs = zip(recordings, areas, strict=True)
        measured = {node for found, area in pairs if found.levels.spanned[index] for node in area}
        if deaf := [node for node in heard if node not in measured]:
            problem = f"channel {band.channel!r} lies outside the recordings of node {deaf[0]!r}"
            if options.missing == "error":
                raise InputError(problem)
            user = {"id": f"unmeasured.{band.channel}", "channel": band.channel, "nodes": deaf}
            users.append(user | {"active": range(1, epochs + 1)})
    warn_of(
        "channels outside a node's recordings count as busy there",
        (f"{user['channel']!r} at {user['nodes'][0]!r}" for user in users),
    )
    return users


def _facts(recording: Recording, options: Options) -> Record:
    return {
        "file": recording.path.name.encode(errors="replace").decode(),
        "tool": recording.levels.tool,
        "sweeps": len(recording.busy),
        "noise_floor_db": round(recording.levels.noise_floor, 2),
        "threshold_db": round(recording.threshold, 2),
        "detector": options.detector,
        "missing": options.missing,
    }
