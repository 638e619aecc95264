"""The stored cases, and seeded tiny instances as raw file data."""

import json
import math
import random
from pathlib import Path

import pytest

import rsp

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"


def expected_values(folder):
    lines = [line.split() for line in (CASES / folder / "expected.txt").read_text().splitlines()]
    return {name: dict(pair.split("=") for pair in pairs) for name, *pairs in lines}


def case(name):
    return rsp.read(next(CASES.glob(f"*/{name}.json")))


def case_data(name):
    return json.loads(next(CASES.glob(f"*/{name}.json")).read_text())


def assert_optimum(result, optimum):
    if optimum == math.inf:
        assert (result.status, result.cost) == ("infeasible", None), result
    else:
        assert result.status == "optimal", result
        assert result.cost == pytest.approx(optimum, rel=1e-12)
        assert result.bound == result.cost
        assert (result.progress.bound.dropna() <= optimum * (1 + 1e-12)).all()


def grid(rows, columns, channels, epochs, **keys):
    cells = [(row, column) for row in range(rows) for column in range(columns)]
    return {
        "channels": channels,
        "epochs": epochs,
        "costs": {"link": 10, "channel": 1},
        "nodes": [{"id": f"r{r}c{c}", "x": c, "y": r} for r, c in cells],
        "links": [
            {"from": f"r{r}c{c}", "to": f"r{other[0]}c{other[1]}"}
            for r, c in cells
            for other in ((r + 1, c), (r, c + 1))
            if other in cells
        ],
        "demands": [{"id": "d1", "source": "r0c0", "target": f"r{rows - 1}c{columns - 1}"}],
    } | keys


def with_outages(data, draw, chance, capacities=(0,)):
    outages = [
        {"from": link["from"], "to": link["to"], "channels": [channel], "epochs": epochs}
        | {"capacity": draw.choice(capacities)}
        for link in data["links"]
        for channel in range(1, data["channels"] + 1)
        if (epochs := [e for e in range(1, data["epochs"] + 1) if draw.random() < chance])
    ]
    return data | {"outages": outages}


def single_flow(seed, rows=3, columns=3, channels=2, epochs=5, chance=0.35, **keys):
    return with_outages(grid(rows, columns, channels, epochs, **keys), random.Random(seed), chance)


def perturbed(name, seed):
    """A stored case with one outage redrawn, which often keeps its gap or its idle loop."""
    data, draw = case_data(name), random.Random(seed)
    outage = draw.choice(data["outages"])
    outage["epochs"] = sorted(set(outage["epochs"]) ^ {draw.randint(1, data["epochs"])})
    return data


def multi_flow(seed):
    """Two or three demands on six nodes, with every feature of the format now and then."""
    draw = random.Random(seed)
    data = grid(2, 3, channels=2, epochs=draw.choice([2, 3]))
    ids = [node["id"] for node in data["nodes"]]
    data["demands"] = [
        dict(zip(("source", "target"), draw.sample(ids, 2), strict=True))
        | {"id": f"d{number}", "volume": draw.choice([1, 1, 2, 1.5])}
        for number in range(1, 3 + (draw.random() < 0.15))
    ]
    data["costs"] = {"link": 10, "channel": draw.choice([1, 1, 0, 10, 2.5])}
    data["capacity"] = draw.choice([3, 4, 4, 5, 6])
    data["single_radio"] = draw.random() < 0.6
    pairs = [[link["from"], link["to"]] for link in data["links"]]
    sets = [{"from": a, "to": b, "links": draw.sample(pairs, 4)} for a, b in draw.sample(pairs, 4)]
    rules = [{"hops": 1}, {"hops": 0}, {"range": 1.0}, {"sets": sets}, "none"]
    data["interference"] = draw.choice(rules)
    for link in data["links"]:
        if draw.random() < 0.2:
            link["capacity"] = draw.choice([2, 8, {"1": 4}, {"1": 3, "2": 6}])
        if draw.random() < 0.08:
            link["directed"] = True
    active = [draw.randint(1, data["epochs"])]
    data["primary_users"] = [
        {"id": "tv", "channel": 1, "nodes": [draw.choice(ids)], "active": active}
    ]
    if seed % 4 == 1:  # the demands run side by side over thin links, so that rule (4) binds
        ends = {key: data["demands"][0][key] for key in ("source", "target")}
        data["demands"] = [demand | ends for demand in data["demands"]]
        return with_outages(data | {"capacity": 9}, draw, 0.7, capacities=(0, 2, 2, 2))
    return with_outages(data, draw, 0.2, capacities=(0, 0, 2, 2.5))
