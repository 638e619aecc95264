import signal
import sys
import time
from functools import partial
from itertools import pairwise

import pandas as pd
import pytest

import rsp
from rsp.api import watchdog
from rsp.api.registry import find_method
from tests.batch.support import line

TRIANGLE = rsp.Instance.from_dict(
    {
        "channels": 1,
        "epochs": 1,
        "costs": {"link": 10, "channel": 1},
        "nodes": [{"id": node} for node in "abc"],
        "links": [{"from": tail, "to": head} for tail, head in ("ab", "bc", "ac")],
        "demands": [{"id": "d", "source": "a", "target": "c"}],
    }
)


def along(path):
    hops = [("d", 1, tail, head, "1") for tail, head in pairwise(path)]
    return pd.DataFrame(hops, columns=["demand", "epoch", "from_node", "to_node", "channel"])


def solve(function, **options):
    return rsp.solve(TRIANGLE, method=rsp.Heuristic(function), **options)


def test_a_plan_is_priced_by_rsp_and_proves_nothing_and_names_no_solver():
    def detour(instance):
        return along("abc").assign(cost=0.0)

    result = solve(detour, solver="scip")
    assert (result.method, result.status, result.cost) == ("detour", "feasible", 20)
    assert (result.bound, result.gap, result.solver, result.configuration) == (None,) * 4
    assert list(result.routes.cost) == [10, 10]


def test_an_online_policy_names_the_solver_that_was_asked_for():
    assert rsp.solve(TRIANGLE, method="min-hop").solver == "highs"
    assert not find_method("min-hop").uses_solver
    assert find_method("rolling-horizon:foresight=1").uses_solver


def test_time_limit_and_seed_go_to_those_who_name_them():
    seen = []
    solve(lambda instance, seed: seen.append(seed), seed=7, time_limit=9)
    solve(lambda instance, **given: seen.append(given), time_limit=9)
    solve(lambda instance, time_limit: seen.append(time_limit))
    solve(lambda instance, time_limit=3: seen.append(time_limit))
    assert seen == [7, {"time_limit": 9, "seed": 0}, None, 3]


@pytest.mark.parametrize(
    ("function", "status", "cause"),
    [
        (lambda _: along("ab"), "error", "its plan failed the checker: route: epoch 1: demand 'd'"),
        (lambda _: along("ac").drop(columns="channel"), "error", "'channel' is missing"),
        (lambda _: 3, "error", "routes: must be"),
        (lambda _: {}["key"], "error", "KeyError: 'key' (test_own_methods.py, line"),
        (lambda _: sys.exit(3), "error", "SystemExit: 3"),
        (lambda _: next(iter(())), "error", "StopIteration"),
        (lambda _: None, "no_solution", "gave no plan"),
        (lambda _: iter(()), "no_solution", "gave no plan"),
    ],
)
def test_every_ending_is_a_result_that_names_its_cause(function, status, cause):
    result = solve(function)
    assert (result.status, result.cost) == (status, None)
    assert cause in result.message


def test_a_missing_route_is_allowed_by_the_runs_penalty_alone():
    def idle(instance):
        return rsp.solve(instance, method="window-lp", unserved_penalty=1)

    assert solve(idle).status == "error"
    assert solve(idle, unserved_penalty=4).cost == 4


def test_the_best_plan_outlasts_bad_ones_and_an_exception():
    def search(instance, fails=False):
        yield from map(along, ["ab", "abc", "ac", "abc", "bc"])
        assert not fails

    result = solve(search)
    assert (result.status, result.cost, list(result.progress.cost)) == ("feasible", 10, [20, 10])
    assert "2 of its plans failed the checker" in result.message
    result = solve(partial(search, fails=True))
    assert (result.method, result.cost, result.stop_reason) == ("search", 10, "error")


def test_an_endless_search_ends_at_the_limit():
    def endless(instance):
        while True:
            yield along("ac")

    result = solve(endless, time_limit=0.05)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")


def stubborn(*_):
    while True:
        try:  # noqa: SIM105
            time.sleep(1000)
        except Exception:
            pass


def yields_and_hangs(instance):
    yield along("abc")
    stubborn()


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"method": rsp.Heuristic(stubborn)}, None),
        ({"method": rsp.Heuristic(yields_and_hangs)}, 20),
        ({"method": stubborn}, None),
        ({"method": "milp", "constraints": stubborn}, None),
    ],
)
def test_code_that_never_returns_is_stopped(options, cost, monkeypatch):
    monkeypatch.setattr(watchdog, "_GRACE_SECONDS", 0)
    handler = signal.getsignal(signal.SIGURG)
    result = rsp.solve(TRIANGLE, time_limit=0.5, **options)
    assert (result.stop_reason, result.cost) == ("overrun", cost)
    assert signal.getsignal(signal.SIGURG) == handler


def test_ctrl_c_keeps_the_best_plan():
    def search(instance):
        yield along("abc")
        signal.raise_signal(signal.SIGINT)
        stubborn()

    result = solve(search)
    assert (result.status, result.stop_reason, result.cost) == ("feasible", "interrupted", 20)


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda: rsp.Heuristic("greedy"), "needs a function"),
        (lambda: rsp.Heuristic(stubborn, name=" "), "not empty"),
        (lambda: rsp.Heuristic(lambda instance, depth: None), "must take an instance.*'depth'"),
        (lambda: find_method(rsp.Heuristic(stubborn, name="auto")), "rename yours"),
        (lambda: find_method("nowhere.py"), "cannot be read"),
        (lambda: solve(stubborn, constraints=print), "cannot honour custom constraints"),
        (lambda: solve(stubborn, initial=along("ac")), "cannot start from an initial plan"),
    ],
)
def test_a_wrong_call_is_refused(call, problem):
    with pytest.raises(rsp.InputError, match=problem):
        call()


@pytest.mark.parametrize(
    ("source", "problem"),
    [("def solv(instance): ...", r"solve\(instance\)"), ("\n1 / 0", "mine.py, line 2")],
)
def test_a_faulty_file_is_refused(tmp_path, source, problem):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(rsp.InputError, match=problem):
        find_method(tmp_path / "mine.py")


def test_a_file_may_import_its_neighbours(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_routes.py").write_text("import rsp\nfind = rsp.solve")
    source = "import my_routes\ndef solve(i): return my_routes.find(i, method='min-hop')"
    (tmp_path / "mine.py").write_text(source, encoding="utf-16")
    result = rsp.solve(line(2), method=str(tmp_path / "mine.py"))
    assert (result.method, result.cost) == ("mine", 20)


def test_an_installed_package_adds_methods(tmp_path, monkeypatch):
    (info := tmp_path / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1.0\n")
    entries = "[rsp.methods]\nlab-greedy = lab_methods:greedy\nlab-broken = lab_missing:greedy\n"
    (info / "entry_points.txt").write_text(entries)
    source = "import rsp\ngreedy = rsp.Heuristic(lambda i: rsp.solve(i, method='min-hop'))"
    (tmp_path / "lab_methods.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)

    result = rsp.solve(line(2), method="lab-greedy")
    assert (result.method, result.cost, result.solver) == ("lab-greedy", 20, None)
    before = find_method("lab-greedy").fingerprint
    (info / "METADATA").write_text("Name: lab\nVersion: 1.1\n")
    assert find_method("lab-greedy").fingerprint != before
    with pytest.raises(rsp.InputError, match="did you mean 'lab-greedy'"):
        find_method("lab-gredy")
    with pytest.raises(rsp.InputError, match="No module named 'lab_missing'"):
        find_method("lab-broken")
