import math

import pytest
from scipy import stats

from tests.studies.comparison.made_up import compared, heuristic, run


def rows(comparison):
    return comparison.summary.set_index("contender")


def record(table, name):
    return tuple(table.loc[name, ["wins", "ties", "losses"]])


def noted(comparison, words):
    return any(words in note for note in comparison.notes)


def test_seeds_are_averaged_and_the_interval_is_over_problems(tmp_path):
    costs = {"p": (140, 160), "q": (160, 160), "r": (150, 190, 170)}
    comparison = compared(
        tmp_path,
        *(run(name, "highs", "optimal", 2, 100) for name in costs),
        *(heuristic(p, "mine", c, seed=n) for p in costs for n, c in enumerate(costs[p])),
    )
    mine, exact = rows(comparison).loc["mine"], rows(comparison).loc["highs / milp"]
    low, high = stats.ttest_1samp([0.5, 0.6, 0.7], 0).confidence_interval()
    assert (mine.excess, mine.excess_low, mine.excess_high) == pytest.approx((0.6, low, high))
    assert (mine.mean_cost, mine.mean_seconds, mine.problems) == (160, 0.25, 3)
    assert (exact.excess, exact.excess_low, exact.excess_high) == (0, 0, 0)
    assert (mine.proves, exact.proves) == (False, True)
    pair = comparison.pairs.set_index("contender").loc["highs / milp"]
    assert (pair.difference_low, pair.difference_high) == pytest.approx((-high, -low))


def test_one_problem_has_no_interval_and_no_interval_goes_below_zero(tmp_path):
    first = [heuristic("p", "a", 10), heuristic("p", "b", 12), heuristic("p", "b", 14, seed=1)]
    b = rows(compared(tmp_path, *first)).loc["b"]
    assert b.excess == pytest.approx(0.3)
    assert math.isnan(b.excess_low)
    assert rows(compared(tmp_path, heuristic("q", "b", 10))).excess_low["b"] == 0


def test_a_run_without_a_plan_is_a_loss_and_the_shared_excess_is_like_for_like(tmp_path):
    costs = {"best": (10, 10, 10), "steady": (11, 20, 10), "picky": (12, None, 10)}
    comparison = compared(
        tmp_path,
        *(heuristic(p, name, c) for name in costs for p, c in zip("pqr", costs[name], strict=True)),
        *(heuristic("hopeless", name, None) for name in costs),
    )
    table, pairs = rows(comparison), comparison.pairs.set_index(["contender", "rival"])
    assert list(table.excess) == pytest.approx([0, 1.1 / 3, 0.1, 0])
    assert list(table.shared_excess) == pytest.approx([0, 0.05, 0.1, 0])
    assert list(table.plans) == [3, 3, 2, 3]
    assert [record(table, name) for name in costs] == [(2, 1, 0), (0, 1, 2), (0, 1, 2)]
    assert record(pairs, ("steady", "picky")) == (2, 1, 0)
    assert noted(comparison, "picky has no plan in 1 of its runs")
    assert noted(comparison, "without any plan")


def test_a_plan_with_every_seed_beats_a_cheaper_one_with_some(tmp_path):
    costs = {"steady": (12, 12), "lucky": (10, None)}
    runs = (heuristic("p", name, c, seed=n) for name in costs for n, c in enumerate(costs[name]))
    assert record(rows(compared(tmp_path, *runs)), "steady") == (1, 0, 0)


def test_a_refusal_is_no_loss_and_rounding_is_no_win(tmp_path):
    table = rows(
        compared(
            tmp_path,
            run("p", "a", "optimal", 1, 0.1 + 0.2),
            run("p", "b", "optimal", 1, 0.3),
            run("q", "a", "optimal", 1, 5),
            run("q", "b", "error", 9, stop_reason="size_limit"),
        )
    )
    assert [record(table, name) for name in "ab"] == [(0, 1, 0)] * 2
    assert (list(table.excess), table.mean_seconds["b"]) == ([0, 0, 0], 1)


def test_a_best_known_of_zero_gives_no_infinity(tmp_path):
    costs = {"a": (0, 0, 10), "b": (0, 3, 15)}
    runs = (heuristic(p, m, c) for m in costs for p, c in zip("pqr", costs[m], strict=True))
    comparison = compared(tmp_path, *runs)
    assert list(rows(comparison).excess) == [0, 0.25, 0]
    assert record(rows(comparison), "b") == (0, 1, 2)
    assert noted(comparison, "b misses a best known value of 0 in 1")


@pytest.mark.parametrize(
    ("values", "bound", "excess"),
    [
        ((8, 10), 12, [0.2, 0]),
        ((8, 10), 5, [0, 0.25]),
        ((-8, -10), -12, [0.2, 0]),
        ((8, 10), None, [math.nan, math.nan]),
    ],
)
def test_excess_follows_a_users_objective(tmp_path, values, bound, excess):
    runs = (
        run("p", name, "feasible", 1, cost, objective=value, objective_bound=bound)
        for name, cost, value in zip("ab", (70, 90), values, strict=True)
    )
    comparison = compared(tmp_path, *runs)
    assert list(comparison.runs.excess) == pytest.approx(excess, nan_ok=True)
    assert list(rows(comparison).wins[:2]) == [value == 0 for value in excess]
    assert noted(comparison, "your objective")
