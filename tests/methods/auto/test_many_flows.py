import pytest

import rsp
from rsp.scenarios import barrier_grid
from tests.generated import assert_optimum, case, expected_values, grid


@pytest.mark.parametrize(("name", "values"), expected_values("multi").items())
def test_auto_meets_the_best_known_values(name, values):
    result = rsp.solve(case(name), gap=0.002)
    assert result.bound <= float(values["best_known"]) == result.cost
    assert result.bound >= 0.998 * float(values["lower_bound"])
    assert rsp.check(case(name), result).cost == result.cost


@pytest.mark.parametrize("seed", range(4))
def test_auto_agrees_with_the_whole_model_beyond_enumeration(seed):
    shape = {"rows": 3, "columns": 5, "stages": 1, "levels": 3, "channels": 2, "epochs": 4}
    instance = barrier_grid(**shape, demands=2, capacity=5, activity=0.2, seed=seed)
    reference = rsp.solve(instance, method="milp", solver="gurobi")
    assert reference.status in ("optimal", "infeasible")
    assert_optimum(rsp.solve(instance), reference.cost or float("inf"))


def test_progress_only_improves_and_ends_at_the_result():
    result = rsp.solve(case("small-3-flows"))
    progress = result.progress
    assert progress.seconds.is_monotonic_increasing
    assert progress.cost.dropna().is_monotonic_decreasing
    assert progress.bound.dropna().is_monotonic_increasing
    assert (progress.cost.iloc[-1], progress.bound.iloc[-1]) == (244, 244)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_an_initial_plan_is_the_first_one(method):
    instance = case("interference-1")
    result = rsp.solve(instance, method=method, initial=rsp.solve(instance))
    first = result.progress.dropna(subset="cost").iloc[0]
    assert (first.cost, first.algorithm, result.status) == (55, "initial", "optimal")


def test_an_initial_plan_that_no_longer_fits_is_set_aside():
    instance = case("interference-1")
    result = rsp.solve(instance, initial=rsp.solve(instance.replace(capacity=None)))
    assert_optimum(result, 55)
    assert "initial plan was not used" in result.message


@pytest.mark.parametrize("method", ["auto", "milp", "paper-milp", "paper-lp"])
def test_a_cut_off_demand_is_named(method):
    result = rsp.solve(case("cut-off-1"), method=method)
    assert result.status == "infeasible"
    assert "'d1' is cut off in epoch 3" in result.message


def bottleneck():
    """In epochs 2 and 4, `big` and `large` must share a link with room for one."""
    ends = {"small": ("r0c3", "r1c3"), "big": ("r0c0", "r0c2"), "large": ("r1c0", "r1c2")}
    outages = [
        {"from": "r1c0", "to": "r1c1", "epochs": [2, 4]},
        {"from": "r0c0", "to": "r0c1", "epochs": [2, 4], "capacity": 3},
    ]
    demands = [{"id": k, "source": s, "target": t, "volume": 2} for k, (s, t) in ends.items()]
    return rsp.Instance.from_dict(grid(2, 4, 1, 4, demands=demands, outages=outages))


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_infeasibility_names_epochs_demands_and_overflow(method):
    result = rsp.solve(bottleneck(), method=method)
    assert result.status == "infeasible"
    assert "do not fit in epochs 2, 4;" in result.message
    assert "demands 'big', 'large' conflict" in result.message
    assert "a load of at least 4, where 3 fits, on link 'r0c0' -> 'r0c1'" in result.message


def test_a_penalty_serves_what_fits():
    result = rsp.solve(bottleneck(), unserved_penalty=1000)
    assert result.status == "optimal"
    assert list(result.unserved.epoch) == [2, 4]
    assert "unserved" in result.message
    assert not rsp.check(bottleneck(), result.routes).feasible
    assert rsp.check(bottleneck(), result).cost == result.cost


@pytest.mark.parametrize("method", ["auto", "milp", "paper-milp", "paper-lp", "window-lp"])
def test_running_out_of_time_is_not_infeasibility(method):
    result = rsp.solve(case("grid-4-flows"), method=method, time_limit=0)
    assert (result.status, result.stop_reason) == ("no_solution", "time_limit")


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_demands_cost_nothing(method):
    assert_optimum(rsp.solve(case("airtime-1").replace(demands=[]), method=method), 0)
