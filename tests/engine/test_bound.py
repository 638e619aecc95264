"""The kernel's bounds hold for any potentials, and so do the pairs that they rule out."""

import math

import numpy as np
import pytest

import rsp
from rsp.data.rules import Rules
from rsp.engine.bound.certificate import Certificate
from rsp.engine.bound.solver import Relaxation
from rsp.methods.lp.separate import single_problems
from rsp.methods.run import Run
from rsp.solvers.clock import Clock
from tests.enumeration import Enumeration
from tests.generated import case, multi_flow, perturbed, single_flow


def relax(data, priced=False, rounds=25):
    instance = rsp.Instance.from_dict(data)
    problems, rules = single_problems(Run(instance, rsp.SolverConfig(), Clock())), Rules(instance)
    capacity = (rules.at(0).matrix, rules.at(0).limit) if priced else None
    relaxation = Relaxation(problems, [problem.up for problem in problems], 1, capacity)
    for _ in range(rounds):
        relaxation.advance(Clock())
    return relaxation


def feasible(family, count):
    found = ((data, Enumeration(data).optimum()) for data in map(family, range(10 * count)))
    return [next(pair for pair in found if pair[1] < math.inf) for _ in range(count)]


@pytest.mark.parametrize(
    "family",
    [single_flow, lambda s: perturbed("idle-loop-1", s), lambda s: perturbed("fractional-lp-1", s)],
)
def test_the_bound_reaches_the_lp_and_never_passes_the_optimum(family):
    for data, optimum in feasible(family, 6):
        lp = rsp.solve(rsp.Instance.from_dict(data), method="paper-lp").bound
        assert lp - 0.5 <= relax(data).bound <= optimum


def test_priced_bounds_never_pass_the_optimum_and_beat_separate_ones():
    raised = 0
    for data, optimum in feasible(multi_flow, 25):
        bound = relax(data, priced=True).bound
        assert bound <= optimum
        raised += bound > relax(data).bound + 0.5
    assert raised >= 2


@pytest.mark.parametrize("spoiler", [0.0, 1.0, 1e30, math.inf, math.nan])
def test_spoilt_potentials_still_give_a_valid_bound(spoiler):
    random = np.random.default_rng(0)
    for data, optimum in feasible(single_flow, 3):
        good = relax(data).certificate
        for _ in range(30):
            potential = good.potential + random.normal(0, 0.05, good.potential.shape)
            potential.flat[random.integers(potential.size)] += spoiler
            with np.errstate(invalid="ignore"):
                spoilt = Certificate.evaluate(good.problems, good.graph, potential, good.price, 0)
            assert spoilt.bound <= optimum


def test_the_extra_cost_of_a_pair_is_a_lower_bound():
    [(data, _)] = feasible(lambda seed: single_flow(seed, rows=2, epochs=4), 1)
    certificate, enumeration = relax(data).certificate, Enumeration(data)
    network, ids = certificate.problems[0].network, [node["id"] for node in data["nodes"]]
    extra = certificate.extra_cost(0)
    for (arc, epoch), cost in np.ndenumerate(extra):
        ends = ids[network.tail[arc]], ids[network.head[arc]]
        forced = enumeration.optimum(
            lambda now, routes, ends=ends, epoch=epoch: (
                now != epoch + 1 or ends in [hop[:2] for hop in routes[0]]
            )
        )
        assert certificate.bound + cost <= forced + 1e-9
    assert (extra[np.isfinite(extra)] > 1).any()


@pytest.mark.parametrize(
    ("link", "channel", "step"),
    [(10, 1, 1), (10, 4, 2), (10, 0, 10), (0.3, 0.1, 0.1), (math.pi, 1, 0), (1e6, 1e-3, 0)],
)
def test_bounds_are_rounded_only_as_the_costs_justify(link, channel, step):
    instance = case("channel-change-1").replace(costs={"link": link, "channel": channel})
    assert instance.prices.step() == pytest.approx(step)
