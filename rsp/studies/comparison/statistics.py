"""The measures of a comparison. docs/comparison.md defines each one."""

import math
from numbers import Real

import numpy as np
import pandas as pd

from rsp.errors import InputError
from rsp.results.result import WITH_PLAN

DEFAULT_SHIFT = 1.0
VIRTUAL_BEST = "virtual best"
OUTCOMES = ("solved", "feasible", "failed", "refused")  # from best to worst

_SHORTEST_SECONDS = 1e-6


def checked_shift(shift: object) -> float:
    if not isinstance(shift, Real) or not 0 <= float(shift) <= 1e6:
        raise InputError(f"shift: must be from 0 to 1e6 seconds, got {shift!r}")
    return float(shift)


def shifted_geometric_mean(seconds: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(seconds + shift).mean()) - shift) if len(seconds) else math.nan


def scored(runs: pd.DataFrame, progress: pd.DataFrame) -> pd.DataFrame:
    """With `outcome`, `charged_seconds`, `final_gap` and `primal_integral`."""
    solved = runs.status.isin(["optimal", "infeasible"]) | (runs.stop_reason == "gap")
    refused = ~solved & (runs.stop_reason == "size_limit")
    outcome = np.select(
        [solved, refused, runs.status.isin(WITH_PLAN)], ["solved", "refused", "feasible"], "failed"
    )
    end = horizon(runs)
    charged = runs.seconds.where(solved, np.fmax(runs.seconds, end)).clip(lower=_SHORTEST_SECONDS)
    final_gap = runs.gap.clip(upper=1).fillna(1).mask(runs.status == "infeasible", 0)
    return runs.assign(
        outcome=outcome,
        charged_seconds=charged.mask(refused),
        final_gap=final_gap.mask(refused),
        primal_integral=_primal_integrals(runs, progress, end).mask(refused),
    )


def horizon(runs: pd.DataFrame) -> float:
    """The longest time limit; where a run had none, the time that it took stands for it."""
    return float(runs.time_limit.fillna(runs.seconds).fillna(0).max())


def _best_objectives(runs: pd.DataFrame) -> pd.Series:
    """For each run, the best value that any run reached on its problem."""
    by_problem = runs.objective.groupby(runs.problem)
    maximised = (runs.objective_bound > runs.objective).groupby(runs.problem).transform("any")
    best = by_problem.transform("max").where(maximised, by_problem.transform("min"))
    proved = runs.objective.where(runs.status == "optimal").groupby(runs.problem).transform("min")
    return proved.fillna(best)


def _primal_integrals(runs: pd.DataFrame, progress: pd.DataFrame, end: float) -> pd.Series:
    """Berthold's measure: the area under the primal gap, which is 1 before the first plan."""
    planned = runs.assign(best=_best_objectives(runs))[runs.status.isin(WITH_PLAN)]
    # The final value closes each history, which also serves a run that recorded none.
    last = planned[["run_id", "seconds", "objective"]].rename(columns={"objective": "cost"})
    steps = pd.concat([progress[["run_id", "seconds", "cost"]].dropna(), last])
    steps = steps.merge(planned[["run_id", "best"]]).sort_values("seconds", kind="stable")
    size = np.maximum(steps.cost.abs(), steps.best.abs())
    primal_gap = ((steps.cost - steps.best).abs() / size).fillna(0).clip(upper=1)
    start = steps.seconds.clip(upper=end)
    duration = start.groupby(steps.run_id).shift(-1).fillna(end) - start
    area = (primal_gap * duration).groupby(steps.run_id).sum() + start.groupby(steps.run_id).min()
    infeasible = (runs.status == "infeasible").groupby(runs.problem).transform("any")
    return runs.run_id.map(area).astype(float).fillna(end).mask(infeasible)


def shared_cases(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs of the cases that every contender ran; one that was always refused has no say."""
    ran = runs[runs.outcome != "refused"]
    return ran[ran.groupby("case").contender.transform("size") == ran.contender.nunique()]


def virtual_best(runs: pd.DataFrame) -> pd.DataFrame:
    """For each case, its best run, with the least gap and integral that any run had."""
    rank = runs.outcome.map(OUTCOMES.index)
    least = runs.groupby("case")[["final_gap", "primal_integral"]].transform("min")
    ranked = runs.assign(rank=rank, **least).sort_values(["rank", "charged_seconds"])
    return ranked.drop_duplicates("case")


def summary(runs: pd.DataFrame, shift: float) -> pd.DataFrame:
    """One row a contender, and one for the virtual best."""
    shared = shared_cases(runs).case
    groups = [*runs.groupby("contender", sort=False), (VIRTUAL_BEST, virtual_best(runs))]
    return pd.DataFrame([_summary_row(name, group, shared, shift) for name, group in groups])


def _summary_row(
    name: str, runs: pd.DataFrame, shared: pd.Series, shift: float
) -> dict[str, object]:
    ran = runs[runs.outcome != "refused"]
    on_shared = ran[ran.case.isin(shared)]
    return {
        "contender": name,
        "runs": len(runs),
        **{outcome: int((runs.outcome == outcome).sum()) for outcome in OUTCOMES},
        "sgm_seconds": shifted_geometric_mean(ran.charged_seconds, shift),
        "shared_sgm_seconds": shifted_geometric_mean(on_shared.charged_seconds, shift),
        "final_gap": ran.final_gap.mean(),
        "primal_integral": ran.primal_integral.mean(),
        "build_seconds": ran.build_seconds.mean(),
        "solver_seconds": ran.solver_seconds.mean(),
    }


def performance_profile(runs: pd.DataFrame) -> pd.DataFrame:
    """Dolan and Moré's profile: the share of its cases solved within a ratio of the fastest."""
    cases = (runs.outcome != "refused").groupby(runs.contender).transform("sum")
    solved = runs[runs.outcome == "solved"]
    ratio = solved.charged_seconds / solved.groupby("case").charged_seconds.transform("min")
    points = pd.DataFrame({"contender": solved.contender, "ratio": ratio}).sort_values("ratio")
    points["share"] = (points.groupby("contender").cumcount() + 1) / cases[points.index]
    return points.drop_duplicates(["contender", "ratio"], keep="last").reset_index(drop=True)
