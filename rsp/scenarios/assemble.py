"""Put activity, demands and costs on a topology."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from rsp.data.instance import Instance
from rsp.data.network import Bools, Floats, Network
from rsp.data.routing import cut_off_epochs, describe_cut_off
from rsp.errors import InputError
from rsp.scenarios.activity import Continuous, Process, Slotted, draw_epochs
from rsp.scenarios.connectivity import Connectivity
from rsp.scenarios.coverage import user_coverage
from rsp.scenarios.settings import Settings

Record = dict[str, Any]
Ends = Callable[[int, np.random.Generator], Iterable[tuple[str, str]]]


def common_keys(settings: Settings, choose_ends: Ends) -> Record:
    """The keys of an instance that the common settings decide, activity apart."""
    return {
        "channels": settings.channels,
        "epochs": settings.epochs,
        "costs": {"link": settings.link_cost, "channel": settings.channel_cost},
        "capacity": settings.capacity,
        "demands": _demands(settings, choose_ends),
    }


def users_in_areas(areas: Iterable[Sequence[str]], channels: Sequence[str] | int) -> list[Record]:
    """One primary user for each area and channel."""
    ids = range(1, channels + 1) if isinstance(channels, int) else channels
    return [
        {"id": f"pu{number}.{channel}", "channel": channel, "nodes": nodes}
        for number, nodes in enumerate(areas, 1)
        for channel in ids
    ]


def with_activity(kind: str, keys: Record, users: list[Record], settings: Settings) -> Instance:
    """The instance in which these users, and any failing links, follow the settings."""
    idle = Instance.from_dict(keys | {"primary_users": [user | {"active": []} for user in users]})
    failing = _failing_channels(idle.network, settings)
    process = _process(settings, len(users), len(failing))
    random = settings.random("activity")
    states = draw_epochs(process, idle.epochs, _acceptable(idle, failing, settings), random)

    recipe = {"kind": kind} | settings.model_dump(exclude={"name"}, exclude_none=True)
    meta = (idle.meta or {}) | {"scenario": recipe}
    meta.pop("epoch_durations", None)  # those of the activity that this replaces
    if isinstance(process, Continuous):
        meta["epoch_durations"] = process.durations(states, random)
    drawn = {
        "name": settings.name or f"{kind}-seed{settings.seed}",
        "primary_users": [
            user | {"active": _epochs(states[:, index]), "model": _model(process, index, settings)}
            for index, user in enumerate(users)
        ],
        "outages": [*idle.outages, *_outages(idle, failing, states[:, len(users) :])],
        "meta": meta,
    }
    return Instance.from_dict(keys | drawn)


def _demands(settings: Settings, choose_ends: Ends) -> list[Any]:
    random, wanted = settings.random("demands"), settings.demands
    given = choose_ends(wanted, random) if isinstance(wanted, int) else wanted
    multiples = int((settings.max_volume or settings.volume) / settings.volume + 1e-9)
    records = []
    for number, demand in enumerate(given, 1):
        if isinstance(demand, tuple | list) and len(demand) in (2, 3):
            ends = {"source": str(demand[0]), "target": str(demand[1])}
            demand = ends | dict(zip(["volume"], demand[2:], strict=False))
        volume = settings.volume * int(1 + multiples * random.random())
        defaults = {"id": f"d{number}", "volume": volume}
        records.append(defaults | demand if isinstance(demand, dict) else demand)
    return records


def _failing_channels(network: Network, settings: Settings) -> list[int]:
    """Each as link * channels + channel."""
    if not settings.link_outages:
        return []
    return np.flatnonzero(~np.isnan(network.nominal_capacity)).tolist()


def _process(settings: Settings, users: int, failing: int) -> Process:
    offsets = settings.spread * settings.random("rates").uniform(-1, 1, users)
    activity: Floats = np.append(settings.activity + offsets, [settings.link_outages] * failing)
    if settings.continuous:
        return Continuous(activity, settings.burst or 1.0)
    return Slotted(activity, settings.burst)


def _acceptable(
    idle: Instance, failing: list[int], settings: Settings
) -> Callable[[int, Bools], bool]:
    if settings.cut_off == "keep":
        return lambda epoch, state: True
    if cut_off := cut_off_epochs(idle):
        raise InputError(f"even with no primary user active, {describe_cut_off(cut_off)}")
    users = user_coverage(idle)
    own_failures = sparse.eye_array(users.shape[0], dtype=bool, format="csc")[:, failing]
    return Connectivity(idle.network, sparse.hstack([users, own_failures], format="csr")).holds


def _epochs(on: Bools) -> np.ndarray:
    return np.flatnonzero(on) + 1


def _model(process: Process, user: int, settings: Settings) -> Record | None:
    if not settings.store_model:
        return None
    activity, stay = (round(float(p[user]), 6) for p in (process.activity, process.stay_active))
    return {"activity": activity} | ({} if stay == activity else {"stay_active": stay})


def _outages(idle: Instance, failing: list[int], states: Bools) -> Iterable[Record]:
    for cell, down in zip(failing, states.T, strict=True):
        if down.any():
            link, channel = divmod(cell, len(idle.channels))
            yield {
                "from": idle.links[link].from_node,
                "to": idle.links[link].to_node,
                "channels": [idle.channels[channel]],
                "epochs": _epochs(down),
            }
