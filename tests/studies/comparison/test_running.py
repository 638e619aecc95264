import pytest

import rsp
from rsp.studies.comparison.running import comparison_tasks, equal_terms
from tests.batch.support import CASES, line


def test_every_contender_meets_every_problem_and_seed(tmp_path):
    large = line(30, epochs=40)  # past the 2,000 variables of Gurobi's free licence
    comparison = rsp.compare(
        [CASES / "tiny" / "idle-loop-1.json", large],
        out=tmp_path,
        solvers=["highs", "gurobi"],
        methods=["milp", "paper-milp"],
        seeds=[1, 2],
    )
    runs = comparison.runs
    assert len(runs.groupby(["problem", "contender", "seed"])) == len(runs) == 16
    assert set(runs.cost.dropna()) == {170, 300}
    assert comparison.contradictions.empty
    assert comparison.summary.failed.sum() == 0
    assert list(comparison.summary.solved + comparison.summary.refused) == [4] * 5


def test_solvers_get_the_same_threads_and_gap_and_names_of_their_own():
    solvers = [rsp.SolverConfig(threads=4, gap=0.1), rsp.SolverConfig(threads=2, seed=5), "highs"]
    configs, notes = equal_terms(solvers, None, None, None)
    assert [(c.label, c.threads, c.gap) for c in configs] == [("highs", 1, 0), ("highs (2)", 1, 0)]
    assert len(notes) == 2
    configs, notes = equal_terms(solvers, None, 0.5, 3)
    assert ({(c.threads, c.gap) for c in configs}, notes) == ({(3, 0.5)}, [])


def test_policies_with_one_name_are_refused_rather_than_merged(tmp_path):
    with pytest.raises(rsp.InputError, match="one name"):
        rsp.compare(line(1), out=tmp_path, solvers="highs", methods=[lambda v: 1, lambda v: 2])


def test_solvers_need_inputs(tmp_path):
    with pytest.raises(rsp.InputError, match="give the instances"):
        rsp.compare(out=tmp_path, solvers="highs")


def test_a_method_without_a_solver_runs_once_a_seed_with_the_longest_limit():
    solvers = [rsp.SolverConfig(time_limit=1), rsp.SolverConfig(solver="gurobi", time_limit=9)]
    methods = ["milp", "min-hop", "rolling-horizon:foresight=2"]
    tasks = comparison_tasks(line(1), solvers, methods, [1, 2], None, None)
    assert [(t.settings.method_name, t.settings.config.time_limit) for t in tasks] == 2 * [
        ("milp", 1),
        ("milp", 9),
        ("min-hop", 9),
        ("rolling-horizon:foresight=2", 1),
        ("rolling-horizon:foresight=2", 9),
    ]


def test_own_methods_need_no_solver_and_are_named_without_one(tmp_path):
    file = tmp_path / "from_file.py"
    file.write_text("import rsp\ndef solve(instance):\n    return rsp.solve(instance).routes\n")
    methods = ["auto", rsp.Heuristic(lambda instance: 1 / 0, name="broken"), file]
    comparison = rsp.compare(line(2), out=tmp_path / "out", methods=methods)
    assert comparison.summary.set_index("contender").plans.to_dict() == {
        "highs / auto": 1,
        "broken": 0,
        "from_file": 1,
        "virtual best": 1,
    }
    assert "ZeroDivisionError" in comparison.notes[0]
