"""Every feature of instance format 2, against stored optima and enumeration."""

import pytest

import rsp
from tests.enumeration import Enumeration
from tests.generated import assert_optimum, case, expected_values, mixed, single_flow


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(("name", "values"), expected_values("format2").items())
def test_auto_gives_the_stored_optima(name, values, solver):
    optimum = float(values["optimum"].replace("infeasible", "inf"))
    assert_optimum(rsp.solve(case(name), solver=solver), optimum)


@pytest.mark.parametrize("seed", range(60))
def test_mixed_features_match_enumeration(seed):
    data, penalty = mixed(seed), [None, None, None, 17.5][seed % 4]
    result = rsp.solve(rsp.Instance.from_dict(data), unserved_penalty=penalty)
    assert_optimum(result, Enumeration(data, penalty).optimum())


@pytest.mark.parametrize("seed", range(10))
def test_mixed_features_match_enumeration_past_16_epochs(seed):
    data = mixed(seed, epochs=[17, 21, 33][seed % 3], demands=1 + seed % 2)
    assert_optimum(rsp.solve(rsp.Instance.from_dict(data)), Enumeration(data).optimum())


@pytest.mark.parametrize("method", ["window-lp", "paper-lp"])
def test_the_linear_programs_honour_a_feature_or_refuse_it_by_name(method):
    endings = []
    for seed in range(40):
        data = mixed(seed, demands=1) | {"capacity": None}
        data["links"] = [
            {k: v for k, v in link.items() if k != "capacity"} for link in data["links"]
        ]
        try:
            result = rsp.solve(rsp.Instance.from_dict(data), method=method)
        except rsp.InputError as error:
            assert "routes in place" in str(error) or "running costs by channel" in str(error)
            endings.append("refused")
            continue
        optimum = Enumeration(data).optimum()
        if result.status == "feasible" and method == "paper-lp":
            assert result.bound <= optimum <= result.cost
        else:
            assert_optimum(result, optimum)
        endings.append(result.status)
    assert min(endings.count("refused"), endings.count("optimal")) >= 8


@pytest.mark.parametrize(
    ("change", "step"),
    [
        ({"costs": {"link": 10, "channel": 4}}, 2),
        ({"costs": {"link": 10, "channel": 0}}, 10),
        ({"costs": {"link": 0.3, "channel": 0.1}}, 0.1),
        ({"costs": {"link": 3.141592653589793, "channel": 1}}, 0),
        ({"costs": {"link": 1e6, "channel": 1e-3}}, 0),
        ({"costs": {"link": 10, "channel": 5, "use": 0.25}}, 0.25),
        ({"costs": {"link": 10, "channel": 5, "use": {"2": [0, 0, 0, 0, 2]}}}, 1),
        ({"epochs": 1, "outages": []}, 10),
    ],
)
def test_bounds_are_rounded_only_as_the_prices_justify(change, step):
    instance = rsp.Instance.from_dict(single_flow(0) | change)
    assert instance.prices.step() == pytest.approx(step)


def test_the_step_learns_links_own_prices_and_routes_in_place():
    data = single_flow(0, rows=1, columns=2, epochs=1, chance=0)
    data["demands"][0]["route"] = [["r0c0", "r0c1", "1"]]
    assert rsp.Instance.from_dict(data).prices.step() == 1
    data["links"][0]["costs"] = {"link": 2.5}
    assert rsp.Instance.from_dict(data).prices.step() == 0.5
