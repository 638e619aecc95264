"""Licence settings go to a stand-in, which starts the local licence and contacts nothing."""

import os
import pickle

import gurobipy
import pytest

import rsp
from rsp.solvers import gurobi_licence
from rsp.solvers.config import load_config
from rsp.solvers.registry import solver_status
from tests.generated import assert_optimum, case

SECRET = "s3cr3t-0f-mine"
LICENCES = [
    {"WLSAccessID": f"id-{SECRET}", "WLSSecret": SECRET, "LicenseID": 987654},
    {"TokenServer": "localhost", "TSPort": 41954, "ServerPassword": SECRET},
    {"ComputeServer": "localhost", "CSAPISecret": SECRET, "CSPriority": 5},
]


@pytest.fixture
def started(monkeypatch):
    """The settings of each environment that is started."""
    settings, real = [], gurobipy.Env

    def stand_in(empty=False, params=None):
        if empty:
            return real(empty=True)
        settings.append(params)
        return real(params={"OutputFlag": 0})

    gurobi_licence.release()
    monkeypatch.setattr(gurobipy, "Env", stand_in)
    yield settings
    gurobi_licence.release()


def solve(**options):
    config = rsp.SolverConfig(solver="gurobi", options=options)
    return rsp.solve(case("idle-loop-1"), method="milp", solver=config)


@pytest.mark.parametrize("licence", LICENCES)
def test_one_environment_gets_the_licence_and_no_result_the_secret(started, licence, capfd):
    results = [solve(**licence), solve(MIPFocus=1, **licence)]
    assert started == [{"OutputFlag": 0} | licence]
    assert [result.cost for result in results] == [170, 170]
    assert SECRET.encode() not in pickle.dumps(results)
    assert SECRET not in repr(rsp.SolverConfig(options=licence)) + "".join(capfd.readouterr())


def test_a_refused_licence_is_explained_without_the_secret(started, monkeypatch):
    config = load_config(rsp.SolverConfig(solver="gurobi", options=LICENCES[0]))

    def refuse(params):
        raise gurobipy.GurobiError(10009, f"Invalid key {params['WLSSecret']}")

    monkeypatch.setattr(gurobipy, "Env", refuse)
    result = rsp.solve(case("idle-loop-1"), method="milp", solver=config)
    assert (result.status, result.message) == ("error", "Gurobi failed: Invalid key ***")


@pytest.mark.parametrize("line", [f"LicenseID = '{SECRET}'", f"WLSSecret = ['{SECRET * 9}']"])
def test_a_secret_of_the_wrong_type_is_not_quoted(tmp_path, line):
    (tmp_path / "mine.toml").write_text(f"solver = 'gurobi'\n[options]\n{line}")
    with pytest.raises(rsp.InputError, match=line.split()[0]) as refusal:
        load_config(tmp_path / "mine.toml")
    assert SECRET[:6] not in str(refusal.value)


@pytest.mark.parametrize("line", ["Cutoff 10", "SolutionLimit 1", "MIPGapAbs 1000"])
def test_a_gurobi_env_file_changes_no_verdict(started, tmp_path, monkeypatch, line):
    (tmp_path / "gurobi.env").write_text(f"{line}\n")
    monkeypatch.chdir(tmp_path)
    assert_optimum(solve(), 170)


def test_asking_about_the_licence_does_not_keep_it(started):
    for _ in range(2):
        assert solver_status("gurobi").usable
        solve()
    assert len(started) == 2


def test_an_environment_in_use_is_not_shared(started):
    with gurobi_licence.environment({}) as left_behind:
        with gurobi_licence.environment({}) as second:
            assert second is not left_behind
        assert_optimum(solve(), 170)
    assert len(started) == 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_starts_its_own_environment(started):
    solve()
    if (child := os.fork()) == 0:
        try:
            with gurobi_licence.environment({}):
                pass
        finally:
            os._exit(len(started))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
