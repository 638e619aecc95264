import pytest

import rsp
from tests.studies.comparison.made_up import compared, run


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    compared(
        folder,
        run("p", "a", "optimal", 3, 100, history=[(1, 200), (3, 100)], build_seconds=1.0),
        run("q", "a", "feasible", 15, 50, 40, history=[(5, 50)], build_seconds=2.0),
        run("p", "b", "error", 0.5, stop_reason="crashed"),
        run("q", "b", "optimal", 8, 40, history=[(2, 40)]),
        run("p", "small", "optimal", 1, 100),
        run("q", "small", "error", 0.1, stop_reason="size_limit"),
    )
    return folder


@pytest.fixture(scope="module")
def summary(folder):
    return rsp.compare(out=folder).summary.set_index("contender")


def test_outcomes_are_counted_and_a_refusal_is_not_a_failure(summary):
    assert summary[["solved", "feasible", "failed", "refused"]].T.to_dict("list") == {
        "a": [1, 1, 0, 0],
        "b": [1, 0, 1, 0],
        "small": [1, 0, 0, 1],
        "virtual best": [2, 0, 0, 0],
    }


def test_an_unsolved_run_is_charged_the_time_limit_even_if_it_crashed_at_once(summary):
    # a: sqrt(4 * 16) - 1; b: sqrt(16 * 9) - 1; the virtual best: sqrt(2 * 9) - 1
    assert list(summary.sgm_seconds) == pytest.approx([7, 11, 1, 18**0.5 - 1])
    assert list(summary.shared_sgm_seconds) == pytest.approx([3, 15, 1, 1])


def test_the_shift_can_be_set(folder):
    assert rsp.compare(out=folder, shift=0).summary.sgm_seconds[0] == pytest.approx(45**0.5)
    with pytest.raises(rsp.InputError, match="shift"):
        rsp.compare(out=folder, shift=-1)


def test_gaps_integrals_and_build_time(summary):
    assert list(summary.final_gap) == pytest.approx([0.1, 0.5, 0, 0])
    # a on p: 1 + 2 * 0.5; a on q: 5 + 10 * 0.2; b: 15 and 2
    assert list(summary.primal_integral) == pytest.approx([4.5, 8.5, 1, 1.5])
    assert summary.build_seconds["a"] == 1.5


def test_the_profile_leaves_refusals_out(folder):
    points = rsp.compare(out=folder).profile.itertuples(index=False, name=None)
    assert sorted(points) == [("a", 3, 0.5), ("b", 1, 0.5), ("small", 1, 1)]


def test_a_proof_of_infeasibility_or_a_reached_gap_is_solved(tmp_path):
    within_gap = run("q", "a", "feasible", 2, 100, 99, stop_reason="gap")
    runs = compared(tmp_path, run("p", "a", "infeasible"), within_gap).runs
    assert list(runs.outcome) == ["solved", "solved"]
    assert list(runs.primal_integral.isna()) == [True, False]


def test_the_integral_follows_an_objective_that_is_maximised(tmp_path):
    runs = compared(
        tmp_path,
        run("p", "a", "feasible", 15, 7, history=[(0, 5)], objective=5, objective_bound=12),
        run("p", "b", "feasible", 15, 7, history=[(0, 10)], objective=10, objective_bound=12),
    ).runs
    assert list(runs.primal_integral) == [7.5, 0]
