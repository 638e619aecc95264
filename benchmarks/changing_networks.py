"""Each feature of instance format 2 on the paper's grid, and all together, in 30 seconds a run.

python benchmarks/changing_networks.py [--seeds 3]
"""

import argparse
import random
from itertools import pairwise

import networkx as nx
from measuring import percent, seconds_to_gap, table_head, table_row

import rsp
from rsp.scenarios import barrier_grid

EPOCHS, FIRST_SEED = 15, 100


def own_costs(link: dict) -> dict:
    return link.setdefault("costs", {})


def link_prices(data: dict, draw: random.Random) -> None:
    for link in data["links"]:
        own_costs(link).update(link=draw.randint(6, 20), channel=draw.randint(1, 3))


def running_costs_by_epoch(data: dict, draw: random.Random) -> None:
    for link in data["links"]:
        own_costs(link)["use"] = [round(draw.uniform(0, 2), 2) for _ in range(EPOCHS)]


def running_costs_by_channel(data: dict, draw: random.Random) -> None:
    data["costs"]["use"] = {channel: draw.choice([0.25, 0.5, 1]) for channel in "12"}
    for link in data["links"]:
        if "use" in link.get("costs", {}):
            link["costs"]["use"] = data["costs"]["use"] | {"3": link["costs"]["use"]}


def volumes(data: dict, draw: random.Random) -> None:
    for demand in data["demands"]:
        demand["volume"] = [draw.choice([0.5, 1, 1, 1.25]) for _ in range(EPOCHS)]


def demand_windows(data: dict, draw: random.Random) -> None:
    for demand in data["demands"]:
        pause = draw.randint(6, 10)
        demand["during"] = [[draw.randint(1, 3), pause - 1], [pause + 1, draw.randint(13, EPOCHS)]]


def routes_in_place(data: dict, draw: random.Random) -> None:
    graph = nx.Graph([(k["from"], k["to"], {"weight": draw.uniform(1, 2)}) for k in data["links"]])
    for demand in data["demands"]:
        path = nx.dijkstra_path(graph, demand["source"], demand["target"])
        demand["route"] = [[*hop, draw.randint(1, 3)] for hop in pairwise(path)]


def link_windows(data: dict, draw: random.Random) -> None:
    for link in draw.sample(data["links"], len(data["links"]) // 5):
        first = draw.randint(2, EPOCHS - 5)
        link["during"] = [[1, first], [first + 4, EPOCHS]]


def moving_nodes(data: dict, draw: random.Random) -> None:
    data["interference"] = {"range": 1.0}
    for node in data["nodes"]:
        for axis in "xy":
            drift = draw.uniform(-0.02, 0.02)
            node[axis] = [node[axis] + drift * epoch for epoch in range(EPOCHS)]


def radios(data: dict, draw: random.Random) -> None:
    for node in data["nodes"]:
        node["radios"] = draw.choice([1, 2, 3])


FEATURES = [
    link_prices,
    running_costs_by_epoch,
    running_costs_by_channel,
    volumes,
    demand_windows,
    routes_in_place,
    link_windows,
    moving_nodes,
    radios,
]


def instance_with(features: list, flows: int, seed: int) -> rsp.Instance:
    data = barrier_grid(demands=flows, capacity=9, seed=seed).to_dict()
    for feature in features:
        feature(data, random.Random(seed))
    return rsp.Instance.from_dict(data | {"version": 2})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    rsp.compile_kernels()
    heads = "reached 1%", "the slowest of those, s", "largest gap"
    table_head(
        "Feature", *(f"{flows}: {head}" for flows in ("1 flow", "4 flows") for head in heads)
    )
    for features in [*([each] for each in FEATURES), FEATURES]:
        cells = []
        for flows in (1, 4):
            instances = [instance_with(features, flows, seed) for seed in seeds]
            results = [rsp.solve(each, time_limit=30, gap=0.01) for each in instances]
            results = [result for result in results if result.status != "infeasible"]
            reached = (seconds_to_gap(result, 0.01) for result in results)
            seconds = [each for each in reached if each is not None]
            cells += [
                f"{len(seconds)} of {len(results)}",
                f"{max(seconds):.2f}" if seconds else None,
                percent(max(result.gap if result.has_plan else 1 for result in results)),
            ]
        table_row(features[0].__name__.replace("_", " ") if len(features) == 1 else "all", *cells)


if __name__ == "__main__":
    main()
