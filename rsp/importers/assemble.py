"""One instance from many sources and options."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rsp.data.instance import Instance
from rsp.data.routing import cut_off_epochs, describe_cut_off
from rsp.errors import InputError
from rsp.importers import topology
from rsp.importers.activity import activity_rows, check_rows, measured_keys, users_from_rows
from rsp.importers.channels import chosen_channels
from rsp.importers.demands import (
    demand_records,
    demand_series,
    given_demands,
    matrix_series,
    random_demands,
    timed_demands,
)
from rsp.importers.kinds import settle
from rsp.importers.link_history import link_history
from rsp.importers.link_rows import LinkRows, read_link_rows
from rsp.importers.notes import log, summed_up, warn_of_look_alikes
from rsp.importers.options import Options
from rsp.importers.parts import Parts, Record, stated
from rsp.importers.sources import read_source
from rsp.importers.spectrum import planned_bands
from rsp.importers.sweeps import is_recording
from rsp.importers.timeline import Timeline, Times
from rsp.importers.tracks import moving_nodes
from rsp.scenarios import on_topology

_DEFAULT_COSTS = {"link": 10, "channel": 1}
_EMPTY: Record = {"costs": _DEFAULT_COSTS, "nodes": (), "links": (), "demands": ()}


def import_instance(*sources: Any, **options: Any) -> Instance:
    """Make an instance from files, DataFrames, networkx graphs and at most one instance.

    Each source is recognised by its content. The options are those of `rsp import`:

        name, channels, epochs, capacity, interference, single_radio   as in an instance file
        link_cost=10, channel_cost=1, use_cost=0
        range               link the nodes while they lie within this distance
        drop                the sources' "demands" or "capacities" to leave out, as a list
        demands             a list of (source, target) or (source, target, volume)
        random_demands      how many to draw besides
        activity, burst     draw primary users, as `rsp.scenarios.on_topology` does
        seed=0              of the random demands and activity
        usable              when a link of a trace works, such as "pdr>=0.9"
        rows                "up" or "down": what the rows of a table of links and times say
        both_ways=False     two-way links, usable only while both of their arcs are
        epoch_length        such as "3h", seconds or a timedelta; by default each time is an epoch
        channel_plan        "470M:502M:8M", or {channel: (low, high)}, in hertz
        threshold           the level in dB above which a channel is busy
        above_noise         the same, counted from each recording's noise floor
        detector="mean"     a channel's level is the mean power of its bins, or their "peak"
        missing="busy"      where readings are missing: or "ignore" them, or raise an "error"
        covers              {recording: nodes}; one recording alone covers every node
        align="time"        pair several recordings by their timestamps, or "sweep" by sweep
        encoding            the code page of text files that are not Unicode
        decimal             "." or ",", for tables whose numbers, such as 1.500, do not show it
        day_first           whether 01/02/2024 is in February, for tables whose dates do not show it
        degrees=False       whether x and y, or `pos`, are longitude and latitude
    """
    try:
        instance = _assembled(sources, Options.checked(options))
    except InputError as error:
        raise InputError(summed_up(error.problems)) from None
    _advise(instance)
    return instance


def _assembled(sources: tuple[Any, ...], options: Options) -> Instance:
    parts, recordings = _read(sources, options)
    matrices = matrix_series(parts, options)
    times = [timed.times for timed in parts.timed] + ([matrices[1]] if matrices else [])
    _refuse_misfits(parts, recordings, times, options)
    timeline = Timeline(times, _least_epochs(parts, options), options)
    tables = [read_link_rows(timed) for timed in parts.timed_as("quality", "up", "down", "prices")]
    activity = [
        row for timed in parts.timed_as("activity") for row in activity_rows(timed, timeline)
    ]

    keys: Record = {"name": _name(sources, recordings)} | parts.settings
    keys |= _stated_keys(parts, options)
    if starts := timeline.starts():
        keys["meta"] = keys.get("meta", {}) | {"epoch_starts": starts}
    if recordings:
        parts.bands = planned_bands(parts.bands, options)
    channels = chosen_channels(parts, tables, activity, options)
    extent = {"channels": channels, "epochs": timeline.count}
    names = Instance.from_dict(_EMPTY | extent).channels
    keys |= extent | _network_keys(parts, tables, keys, list(names), timeline, options)
    nodes = dict.fromkeys(node["id"] for node in keys["nodes"])
    if recordings:
        measured = measured_keys(recordings, parts.bands, nodes, options)
        keys |= measured | {"meta": keys.get("meta", {}) | measured["meta"]}
    else:
        users = keys.get("primary_users", [])
        keys["primary_users"] = users + users_from_rows(activity, nodes, {u["id"] for u in users})
        check_rows(activity, names, timeline.count)

    demands = []
    if "demands" not in options.drop:
        demands += parts.demands + (demand_series(*matrices, timeline) if matrices else [])
        demands += [
            d for timed in parts.timed_as("demands") for d in timed_demands(timed, timeline)
        ]
    demands += given_demands(options.demands)
    if options.random_demands:
        demands += random_demands(keys, options, bool(parts.timed_as("quality", "up", "nodes")))
    instance = Instance.from_dict(keys | {"demands": demand_records(demands, nodes)})
    if options.activity is None:
        return instance
    return on_topology(
        instance,
        **options.model_dump(include={"activity", "burst", "seed"}),
        name=instance.name,
        demands=instance.to_dict()["demands"],
    )


def _read(sources: tuple[Any, ...], options: Options) -> tuple[Parts, list[Path]]:
    parts, recordings, problems = Parts(), [], []
    for source in sources:
        if isinstance(source, str | os.PathLike) and is_recording(Path(source)):
            recordings.append(Path(source))
            continue
        try:
            more = read_source(source, options)
        except InputError as error:
            problems += error.problems
            continue
        if parts.settings and more.settings:
            problems.append("only one of the sources can be an rsp instance")
        parts.add(more)
    if problems:
        raise InputError(problems)
    settle(parts, options)
    if not (parts.nodes or parts.links or parts.timed_as("nodes", "quality", "up", "prices")):
        raise InputError("no source holds a node; add a topology, or a table of nodes or links")
    return parts, list(dict.fromkeys(recordings))


def _name(sources: tuple[Any, ...], recordings: list[Path]) -> str | None:
    files = (Path(source) for source in sources if isinstance(source, str | os.PathLike))
    names = (file.name.split(".")[0] for file in files if file not in recordings)
    return next(names, "").encode(errors="replace").decode() or None


def _refuse_misfits(
    parts: Parts, recordings: list[Path], times: list[Times], options: Options
) -> None:
    kinds = {timed.kind for timed in parts.timed}
    served = {
        "threshold": recordings,
        "usable": "quality" in kinds,
        "rows": kinds & {"up", "down"},
        "both_ways": kinds & {"quality", "up"},
        "epoch_length": any(each.by_clock for each in times),
    }
    options.refuse_idle([option for option, present in served.items() if present])
    if recordings and options.channels is not None:
        raise InputError("--channels: with a recording, the channel plan gives the channels")
    # Recordings number their own epochs, and a model would draw over what was given.
    has_users = parts.settings.get("primary_users") or "activity" in kinds
    has_epochs = parts.settings.get("outages") or any(each.scale != "always" for each in times)
    origins = {
        "recordings": recordings,
        "--activity": options.activity is not None,
        "tables or an instance": has_users or (recordings and has_epochs),
    }
    if len(given := [origin for origin, present in origins.items() if present]) > 1:
        raise InputError(f"activity can have one origin, but comes from {' and from '.join(given)}")


def _least_epochs(parts: Parts, options: Options) -> int:
    """As many as an instance has, and as lists by epoch and windows need."""
    by_epoch = [options.use_cost, *(demand.volume for demand in parts.demands)]
    by_epoch += [axis for node in parts.nodes for axis in node.degrees or node.position or ()]
    by_epoch += [link.keys.get("costs", {}).get("use") for link in parts.links]
    records = [*(link.keys for link in parts.links), *(demand.keys for demand in parts.demands)]
    lasts = [last for keys in records for _, last in keys.get("during", ())]
    return max([parts.settings.get("epochs", 1), *_lengths(by_epoch), *lasts])


def _lengths(values: Any) -> Iterator[int]:
    for value in values:
        if isinstance(value, dict):
            yield from _lengths(value.values())
        elif isinstance(value, list | tuple):
            yield len(value)


def _stated_keys(parts: Parts, options: Options) -> Record:
    costs = stated(link=options.link_cost, channel=options.channel_cost, use=options.use_cost)
    keys: Record = {"capacity": None} if "capacities" in options.drop else {}
    same_names = {"name", "capacity", "interference", "single_radio"}
    keys |= {key: getattr(options, key) for key in same_names & options.model_fields_set}
    return keys | {"costs": parts.settings.get("costs", _DEFAULT_COSTS) | costs}


def _network_keys(
    parts: Parts,
    tables: list[LinkRows],
    keys: Record,
    channels: list[str],
    timeline: Timeline,
    options: Options,
) -> Record:
    """Nodes, links and outages."""
    listed = parts.nodes + moving_nodes(parts.timed_as("nodes"), timeline)
    traced = [link for rows in tables if rows.kind != "down" for link in rows.links]
    nodes = topology.joined_nodes(listed, parts.links + traced, options.degrees)
    rule = keys.get("interference")
    for distance in (options.range, rule.get("range") if isinstance(rule, dict) else None):
        if isinstance(distance, int | float):
            topology.warn_of_degrees(nodes, distance)
    if "capacities" in options.drop:
        for link in parts.links + traced:
            link.keys.pop("capacity", None)
        for rows in tables:
            if rows.kind == "up":
                rows.numbers.pop("capacity", None)
    links = topology.simple_links(parts.links)
    if options.range is not None:
        links += topology.links_in_range(nodes, links, options.range)
    links, outages = link_history(links, tables, keys, channels, timeline, options)
    topology.report_components(nodes, links)
    own = sum("capacity" in link.keys for link in links)
    if own and options.capacity is not None:
        log.warning(
            "%d of %d links keep their own capacity; --drop capacities gives --capacity to all",
            own,
            len(links),
        )
    return {
        "nodes": [topology.node_record(node) for node in nodes.values()],
        "links": [topology.link_record(link) for link in links],
        "outages": outages,
    }


def _advise(instance: Instance) -> None:
    warn_of_look_alikes("nodes", (node.id for node in instance.nodes))
    warn_of_look_alikes("channels", instance.channels)
    if not instance.links:
        log.warning("there are no links: add a table of links, or --range DISTANCE")
    if not instance.demands:
        log.warning(
            "there are no demands: add a table of them, --demand SOURCE,TARGET or "
            "--random-demands N"
        )
    if not (instance.primary_users or instance.outages or any(k.during for k in instance.links)):
        log.warning(
            "there is no primary-user activity: add a table of it, a recording or --activity SHARE"
        )
    if instance.links and (cut_off := cut_off_epochs(instance)):
        log.warning("no plan can serve every demand: %s", describe_cut_off(cut_off))
