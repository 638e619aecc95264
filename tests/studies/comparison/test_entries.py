import pytest

import rsp
from tests.generated import ROOT
from tests.studies.comparison.made_up import compared, heuristic, run


def test_the_latest_full_run_counts(tmp_path):
    comparison = compared(
        tmp_path,
        run("p", "a", "error", 1),
        run("p", "a", "optimal", 2, 10),
        run("p", "a", "no_solution", 3, stop_reason="interrupted"),
        run("unread", "a", "error", instance_hash=None, path="unread.json"),
    )
    assert list(comparison.runs.seconds) == [2]
    assert [note.split(" because ")[1] for note in comparison.notes] == [
        "they could not be read: 1.",
        "they were interrupted: 1.",
    ]


def test_namesakes_are_told_apart(tmp_path):
    comparison = compared(
        tmp_path,
        run("p", "a", "optimal", 1, 10, instance_hash="1", path="x/p.json"),
        run("p", "a", "optimal", 1, 20, instance_hash="2", path="y/p.json", threads=4),
    )
    assert list(comparison.runs.problem) == ["p (x/p.json)", "p (y/p.json)"]
    assert list(comparison.runs.contender) == ["a (threads none)", "a (threads 4)"]
    assert any("differ in threads" in note for note in comparison.notes)
    assert comparison.contradictions.empty


def test_seeds_pair_up_in_order(tmp_path):
    seeds = [("a", 1), ("a", 2), ("b", 8), ("b", 7)]
    runs = [run("p", solver, "optimal", 1, 10, seed=seed) for solver, seed in seeds]
    assert list(compared(tmp_path, *runs).runs.case) == [0, 1, 1, 0]


def test_a_folder_without_finished_runs_is_refused(tmp_path):
    with pytest.raises(rsp.InputError, match="not a results folder"):
        rsp.compare(out=tmp_path)
    with pytest.raises(rsp.InputError, match="no finished runs"):
        compared(tmp_path, run("p", "a", "no_solution", stop_reason="interrupted"))


def test_a_folder_of_the_first_release_compares_and_names_a_policy_without_its_solvers():
    comparison = rsp.compare(out=ROOT / "tests" / "fixtures" / "comparison-v1")
    summary = comparison.summary.set_index("contender")
    assert list(summary.index) == ["highs / auto", "gurobi / auto", "min-hop", "virtual best"]
    assert list(summary.runs) == [2] * 4
    assert list(summary.excess) == pytest.approx([0, 0, 64 / 60 - 1, 0])


def test_finding_a_demand_cut_off_does_not_make_a_heuristic_a_prover(tmp_path):
    runs = [
        run("cut off", "a", "infeasible", method="mine"),
        run("no demands", "a", "optimal", cost=0, method="mine"),
        run("hard", "a", "no_solution"),
    ]
    comparison = compared(tmp_path, *runs)
    assert dict(comparison.runs[["contender", "proves"]].values) == {"mine": 0, "a / milp": 1}
    assert comparison.profile.empty


def test_runs_from_before_and_after_an_edit_are_not_mixed_unnoticed(tmp_path):
    def version(problem, code):
        return heuristic(problem, "mine", 10, algorithm="heuristic", settings_hash=code)

    (note,) = compared(tmp_path, version("p", "old"), version("q", "new")).notes
    assert "mine differ in its code" in note
    assert compared(tmp_path, version("p", "new")).notes == []
