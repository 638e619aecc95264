"""Turn a finished run into a Result. Here every plan passes the checker."""

import json
import math
from datetime import UTC, datetime, timedelta
from typing import Any

import pyarrow as pa

from rsp.api import provenance
from rsp.checker import Verdict, check_hops
from rsp.errors import RspError, SizeLimitError
from rsp.methods.run import Run, relative_gap
from rsp.results.result import Result, Status, StopReason
from rsp.results.tables import SCHEMAS


def report(run: Run, method: str, failure: Exception | None) -> Result:
    verdict = None
    if run.plan is not None:
        verdict = check_hops(run.instance, run.plan.hops(run.instance), run.unserved_penalty)
        if fault := _fault(run, verdict):
            verdict, failure = None, RspError(fault)
    status = _status(run, verdict, failure)
    config, seconds = run.config, run.clock.elapsed
    return Result(
        instance=run.instance.name,
        method=method,
        solver=config.solver,
        status=status,
        seconds=seconds,
        message="; ".join(filter(None, [_explanation(run, status, failure), _unserved(verdict)])),
        algorithm=run.algorithm or None,
        stop_reason=_stop_reason(run, status, failure),
        build_seconds=run.clock.spent["build"],
        solver_seconds=run.clock.spent["solver"],
        peak_memory_mb=provenance.peak_memory_mb(),
        configuration=config.label,
        time_limit=config.time_limit,
        target_gap=config.gap,
        threads=config.threads,
        seed=config.seed,
        unserved_penalty=run.unserved_penalty,
        options=json.dumps(config.options, sort_keys=True),
        versions=provenance.versions(config.solver),
        hardware=provenance.hardware(),
        started=datetime.now(UTC) - timedelta(seconds=seconds),
        instance_hash=run.instance.content_hash,
        constraints_hash=run.constraints_hash,
        _details=_details(run, verdict),
        **_figures(run, status, verdict),
    )


def _fault(run: Run, verdict: Verdict) -> str | None:
    if not verdict.feasible:
        return f"the plan failed the checker: {verdict.violations[0]}"
    if run.objective_sign is None and not math.isclose(verdict.cost, run.cost, rel_tol=1e-9):
        return f"the checker finds a cost of {verdict.cost:.12g}, and the search {run.cost:.12g}"
    if run.bound > run.cost + max(run.tolerance, 1e-5 * abs(run.cost)) and not run.objective_sign:
        return f"the bound, {run.bound:.12g}, lies above the cost of a plan, {run.cost:.12g}"
    return None


def _status(run: Run, verdict: Verdict | None, failure: Exception | None) -> Status:
    if verdict is not None:
        return "optimal" if run.proved else "feasible"
    if run.infeasible and run.plan is None:
        return "infeasible"
    return "no_solution" if failure is None else "error"


def _stop_reason(run: Run, status: Status, failure: Exception | None) -> StopReason:
    if run.clock.interrupted:
        return "interrupted"
    if status in ("optimal", "infeasible"):
        return "finished"
    if failure is not None:
        return "size_limit" if isinstance(failure, SizeLimitError) else "error"
    if run.settled:
        return "gap"
    return "time_limit" if run.clock.expired else "finished"


def _explanation(run: Run, status: Status, failure: Exception | None) -> str:
    if failure is not None and status not in ("optimal", "infeasible"):
        if isinstance(failure, MemoryError):
            return "ran out of memory"
        return str(failure)
    reasons = {
        "interrupted": "stopped by Ctrl-C",
        "time_limit": "stopped at the time limit",
        "gap": "stopped at the requested gap",
    }
    reason = reasons.get(_stop_reason(run, status, failure))
    return "; ".join(filter(None, [reason, run.message]))


def _unserved(verdict: Verdict | None) -> str | None:
    if verdict is None or not verdict.unserved:
        return None
    demands = len({demand for demand, _ in verdict.unserved})
    return (
        f"unserved: {len(verdict.unserved)} of the routes, in {demands} of the demands, "
        f"at a penalty of {verdict.penalty_cost:.12g}"
    )


def _figures(run: Run, status: Status, verdict: Verdict | None) -> dict[str, Any]:
    if status in ("infeasible", "error"):
        return {}
    objective = run.cost if verdict is None or run.objective_sign else verdict.cost
    bound = objective if status == "optimal" else run.bound
    sign = run.objective_sign or 1
    figures = {
        "objective": sign * objective,
        "objective_bound": sign * bound,
        "bound": -math.inf if run.objective_sign else bound,
        "gap": relative_gap(objective, bound),
    }
    if verdict is not None:
        parts = ("cost", "setup_cost", "link_change_cost", "channel_change_cost", "penalty_cost")
        figures |= {part: getattr(verdict, part) for part in parts}
    return {name: float(value) + 0.0 for name, value in figures.items() if math.isfinite(value)}


def _details(run: Run, verdict: Verdict | None) -> dict[str, pa.Table]:
    columns: dict[str, list[Any]] = {}
    if run.history:
        columns["progress"] = list(zip(*run.history, strict=True))
    if verdict is not None and verdict.hops:
        columns["routes"] = [*zip(*verdict.hops, strict=True), verdict.changes, verdict.hop_costs]
    if verdict is not None and verdict.unserved:
        penalties = [run.unserved_penalty] * len(verdict.unserved)
        columns["unserved"] = [*zip(*verdict.unserved, strict=True), penalties]
    return {
        name: pa.Table.from_arrays(values, schema=SCHEMAS[name].remove(0))
        for name, values in columns.items()
    }
