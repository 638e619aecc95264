"""Rows and objectives of every sign and shape, on the engine's path, against all plans."""

import pytest

import rsp
from rsp.methods.auto.joint_search import JointSearch
from rsp.methods.custom import search
from tests.methods.custom.random_models import SHAPES, RandomModel
from tests.methods.custom.setting_up import task_for

SEEDS = range(48)


def built(random_model):
    model = rsp.build_model(random_model.instance, unserved_penalty=random_model.penalty)
    random_model.constrain(model)
    return model


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_is_that_of_enumeration(seed, monkeypatch):
    monkeypatch.setattr(search, "_SMALL_MODEL", 0)
    drawn = RandomModel(seed)
    result = rsp.solve_model(built(drawn))
    if drawn.optimum is None:
        assert result.status == "infeasible", result
    else:
        assert result.status == "optimal", result
        assert result.objective == pytest.approx(drawn.optimum, abs=1e-6)
        bounds = drawn.sense * result.progress.bound.dropna()
        assert (bounds <= drawn.sense * drawn.optimum + 1e-6).all()


def engine_alone(drawn):
    """The run after some rounds without branch and bound, and the relaxation's own bound."""
    task = task_for(drawn.instance, drawn.constrain, drawn.penalty)
    run = task.run
    assert not task.is_hopeless
    joint = JointSearch(task)
    joint.start()
    relaxation = joint.relaxation_on(task.problem.cells.usable)
    while relaxation.steps_taken < 1500 and not relaxation.converged:
        relaxation.advance(run.clock)
    joint.improve(run.clock, patience=1)
    return run, relaxation.bound + task.offset


def test_the_engine_alone_never_passes_the_optimum_and_mostly_meets_it():
    """The exact finish would hide a broken bound or search."""
    feasible = [drawn for drawn in map(RandomModel, SEEDS) if drawn.optimum is not None]
    bounds_met = plans_met = 0
    for drawn in feasible:
        run, bound = engine_alone(drawn)
        optimum = drawn.sense * drawn.optimum
        assert max(bound, run.bound) <= optimum + 1e-6 <= run.cost + 2e-6
        bounds_met += bound > optimum - 0.1
        plans_met += run.cost < optimum + 1e-6
    assert bounds_met >= 0.5 * len(feasible)
    assert plans_met >= 0.8 * len(feasible)


def test_the_seeds_cover_every_shape_and_both_verdicts():
    drawn = [RandomModel(seed) for seed in SEEDS]
    assert {shape for each in drawn for shape in each.shapes} == set(SHAPES)
    assert {each.optimum is None for each in drawn} == {True, False}
