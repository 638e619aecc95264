"""One instance from many sources and options."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rsp.data.instance import Instance
from rsp.data.routing import cut_off_epochs, describe_cut_off
from rsp.errors import InputError
from rsp.importers import topology
from rsp.importers.activity import check_rows, measured_keys, users_from_rows
from rsp.importers.demands import demand_records, given_demands, settle_pairs
from rsp.importers.notes import log, some, warn_of_look_alikes
from rsp.importers.options import Options
from rsp.importers.parts import Demand, Parts
from rsp.importers.sources import read_source
from rsp.importers.sweeps import is_recording
from rsp.scenarios import on_topology

Keys = dict[str, Any]

_DEFAULT_COSTS = {"link": 10, "channel": 1}
_EMPTY: Keys = {"costs": _DEFAULT_COSTS, "nodes": (), "links": (), "demands": ()}
_MODELLED_CHANNELS, _MODELLED_EPOCHS = 3, 15


def import_instance(*sources: Any, **options: Any) -> Instance:
    """Make an instance from files, DataFrames, networkx graphs and at most one instance.

    Each source is recognised by its content. The options are those of `rsp import`:

        name, channels, epochs, capacity, interference, single_radio   as in an instance file
        link_cost=10, channel_cost=1
        range               link the nodes that lie within this distance
        drop                the sources' "demands" or "capacities" to leave out, as a list
        demands             a list of (source, target) or (source, target, volume)
        random_demands      how many to draw besides
        activity, burst     draw primary users, as `rsp.scenarios.on_topology` does
        seed=0              of the random demands and activity
        channel_plan        "470M:502M:8M", or {channel: (low, high)}, in hertz
        threshold           the level in dB above which a channel is busy
        above_noise         the same, counted from each recording's noise floor
        detector="mean"     a channel's level is the mean power of its bins, or their "peak"
        missing="busy"      where readings are missing: or "ignore" them, or raise an "error"
        covers              {recording: nodes}; one recording alone covers every node
        align="time"        pair several recordings by their timestamps, or "sweep" by sweep
        encoding            the code page of text files that are not Unicode
        decimal             "." or ",", for tables whose numbers, such as 1.500, do not show it
    """
    wanted = Options.checked(options)
    parts, recordings = _read(sources, wanted)
    wanted.refuse_idle(recordings)
    keys: Keys = {"name": _name(sources, recordings)} | parts.settings
    keys |= _network_keys(parts, wanted)
    nodes = dict.fromkeys(node["id"] for node in keys["nodes"])
    keys |= _activity_keys(parts, recordings, nodes, wanted) | _stated_keys(parts, wanted)

    demands = [*([] if "demands" in wanted.drop else parts.demands), *given_demands(wanted.demands)]
    if wanted.random_demands:
        demands += _random_demands(keys, wanted)
    instance = Instance.from_dict(keys | {"demands": demand_records(demands, nodes)})
    if wanted.activity is not None:
        instance = on_topology(
            instance,
            **wanted.model_dump(include={"activity", "burst", "seed"}),
            name=instance.name,
            demands=instance.to_dict()["demands"],
        )
    _advise(instance)
    return instance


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
    settle_pairs(parts, options.range is not None)
    if not (parts.nodes or parts.links):
        raise InputError("no source holds a node; add a topology, or a table of nodes or links")
    return parts, list(dict.fromkeys(recordings))


def _name(sources: tuple[Any, ...], recordings: list[Path]) -> str | None:
    files = (Path(source) for source in sources if isinstance(source, str | os.PathLike))
    names = (file.name.split(".")[0] for file in files if file not in recordings)
    return next(names, "").encode(errors="replace").decode() or None


def _network_keys(parts: Parts, options: Options) -> Keys:
    nodes = topology.joined_nodes(parts.nodes, parts.links)
    if "capacities" in options.drop:
        for link in parts.links:
            link.capacity = None
    links = topology.simple_links(parts.links)
    if options.range is not None:
        links += topology.links_in_range(nodes, links, options.range)
    topology.report_components(nodes, links)
    own = sum(link.capacity is not None for link in links)
    if own and options.capacity is not None:
        log.warning(
            "%d of %d links keep their own capacity; --drop capacities gives --capacity to all",
            own,
            len(links),
        )
    return {
        "nodes": [topology.node_record(node) for node in nodes.values()],
        "links": [topology.link_record(link) for link in links],
    } | ({"capacity": None} if "capacities" in options.drop else {})


def _activity_keys(
    parts: Parts, recordings: list[Path], nodes: Collection[str], options: Options
) -> Keys:
    """Channels, epochs, primary users and outages."""
    base = parts.settings
    users = base.get("primary_users", [])
    outages = base.get("outages", []) + parts.outages
    # Recordings number their own epochs, and a model would draw over what was given.
    origins = {
        "recordings": recordings,
        "--activity": options.activity is not None,
        "tables or an instance": users or parts.activity or (recordings and outages),
    }
    if len(given := [origin for origin, present in origins.items() if present]) > 1:
        raise InputError(f"activity can have one origin, but comes from {' and from '.join(given)}")
    if recordings:
        if options.channels is not None:
            raise InputError("--channels: with a recording, the channel plan gives the channels")
        measured = measured_keys(recordings, parts.bands, nodes, options)
        return measured | {"meta": base.get("meta", {}) | measured["meta"]}

    users = users + users_from_rows(parts.activity, nodes, {user["id"] for user in users})
    epochs = [row.epochs for row in parts.activity] + [outage["epochs"] for outage in parts.outages]
    last = max([base.get("epochs", 1), *(epoch for listed in epochs for epoch in listed)])
    if options.activity is not None and last == 1:
        last = _MODELLED_EPOCHS
    extent = {"channels": _channels(parts, options), "epochs": options.epochs or last}
    empty = Instance.from_dict(_EMPTY | extent)
    check_rows(parts.activity, empty.channels, empty.epochs)
    return extent | {"primary_users": users, "outages": outages}


def _channels(parts: Parts, options: Options) -> Any:
    if options.channels is not None:
        return options.channels
    if parts.bands:
        return [band.channel for band in parts.bands]
    # One channel and no activity is what a bare topology gets, and no one's choice.
    stated = parts.settings.get("channels")
    if stated and (stated != 1 or parts.settings.get("primary_users")):
        return stated
    named = {row.channel for row in parts.activity}
    named.update(channel for outage in parts.outages for channel in outage.get("channels", ()))
    if not named:
        return 1 if options.activity is None else _MODELLED_CHANNELS
    channels = sorted(named, key=lambda channel: (len(channel), channel))
    log.warning(
        "the channels are those that the activity names, %s; --channels adds any that stay free",
        some(map(repr, channels)),
    )
    return channels


def _stated_keys(parts: Parts, options: Options) -> Keys:
    costs = {"link": options.link_cost, "channel": options.channel_cost}
    given = {kind: cost for kind, cost in costs.items() if cost is not None}
    same_names = {"name", "capacity", "interference", "single_radio"}
    return {key: getattr(options, key) for key in same_names & options.model_fields_set} | {
        "costs": parts.settings.get("costs", _DEFAULT_COSTS) | given
    }


def _random_demands(keys: Keys, options: Options) -> list[Demand]:
    bare = Instance.from_dict(keys | {"demands": [], "primary_users": []})
    drawn = on_topology(
        bare, demands=options.random_demands, seed=options.seed, areas=0, cut_off="keep"
    )
    return [Demand("--random-demands", demand.source, demand.target) for demand in drawn.demands]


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
    if not (instance.primary_users or instance.outages):
        log.warning(
            "there is no primary-user activity: add a table of it, a recording or --activity SHARE"
        )
    if instance.links and (cut_off := cut_off_epochs(instance)):
        log.warning("no plan can serve every demand: %s", describe_cut_off(cut_off))
