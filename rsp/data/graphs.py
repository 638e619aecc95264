"""Turn a networkx graph and NumPy arrays into the records of the file format."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rsp.errors import InputError

if TYPE_CHECKING:
    import networkx as nx


def graph_records(
    graph: "nx.Graph",
    channels: int | Sequence[str | int] | None,
    epochs: int | None,
    demands: Iterable[Any],
    available: ArrayLike | None,
) -> dict[str, Any]:
    """The keys of an instance that these arguments of `Instance.from_networkx` decide."""
    links = [
        {"from": str(tail), "to": str(head), "directed": graph.is_directed()}
        | ({"capacity": data["capacity"]} if data.get("capacity", np.inf) != np.inf else {})
        for tail, head, data in graph.edges(data=True)
    ]
    outages = []
    if available is not None:
        cells = np.asarray(available)
        if cells.ndim != 3 or cells.dtype.kind not in "biuf":
            raise InputError("available: must be an array [edge, channel, epoch] of numbers")
        channels = cells.shape[1] if channels is None else channels
        epochs = cells.shape[2] if epochs is None else epochs
        ids = range(1, channels + 1) if isinstance(channels, int | np.integer) else channels
        if cells.shape != (shape := (len(links), len(ids), epochs)):
            raise InputError(
                f"available: has shape {cells.shape}, but (edges, channels, epochs) is {shape}"
            )
        outages = _outages(links, ids, cells)
    return {
        "name": graph.name or None,
        "channels": channels,
        "epochs": epochs,
        "nodes": [_node(node, data) for node, data in graph.nodes(data=True)],
        "links": links,
        "outages": outages,
        "demands": [_demand(number, demand) for number, demand in enumerate(demands, 1)],
    }


def _node(node: object, data: dict[str, Any]) -> dict[str, Any]:
    position = data.get("pos", (data.get("x"), data.get("y")))
    return {"id": str(node)} | dict(zip("xy", position, strict=False))


def _demand(number: int, demand: Any) -> Any:
    if isinstance(demand, tuple | list) and len(demand) in (2, 3):
        ends = {"id": f"d{number}", "source": str(demand[0]), "target": str(demand[1])}
        return ends | ({"volume": demand[2]} if len(demand) == 3 else {})
    return demand


def _outages(
    links: list[dict[str, Any]], channels: Sequence[str | int], cells: np.ndarray
) -> list[dict[str, Any]]:
    left = np.where(cells, np.inf, 0.0) if cells.dtype == bool else cells.astype(float)
    if not (left >= 0).all():
        raise InputError("available: capacities must not be negative or NaN")
    return [
        {
            "from": links[link]["from"],
            "to": links[link]["to"],
            "channels": [channels[channel]],
            "epochs": np.flatnonzero(left[link, channel] == capacity) + 1,
            "capacity": capacity,
        }
        for link, channel in np.argwhere(np.isfinite(left).any(axis=2)).tolist()
        for capacity in np.unique(left[link, channel])
        if capacity < np.inf
    ]
