"""HiGHS, through highspy."""

import math
import time
from typing import Any

import highspy
import numpy as np

from rsp.errors import SolverError, suggestion
from rsp.solvers.options import HarmlessOptions
from rsp.solvers.program import Ending, Job, Outcome, Program

PACKAGE = "highspy"
RESERVED_OPTIONS = (
    "time_limit", "mip_rel_gap", "threads", "random_seed", "objective_bound", "objective_target",
    "solve_relaxation", "infinite_cost", "infinite_bound", "small_matrix_value",
)  # fmt: skip
_harmless = HarmlessOptions(
    """
    presolve parallel simplex_* hipo_* *_iteration_limit output_flag log_* write_* solution_file
    mip_heuristic_* mip_max_* mip_allow_* mip_pool_* mip_improving_* mip_min_* mip_detect_symmetry
    mip_lp_* mip_ipm_solver mip_pscost_minreliable mip_lifting_for_probing mip_root_presolve_only
    mip_find_analytic_centre mip_report_level
    """,
    {
        "mip_abs_gap": 1e-6,
        "mip_feasibility_tolerance": 1e-6,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
        "kkt_tolerance": 1e-7,
        "ipm_optimality_tolerance": 1e-8,
    },
)

_Status = highspy.HighsModelStatus
_STOPPED = (
    _Status.kTimeLimit, _Status.kIterationLimit, _Status.kSolutionLimit, _Status.kInterrupt,
    _Status.kHighsInterrupt,
)  # fmt: skip


def describe() -> str:
    return "open source, no size limit"


def option_problem(name: str, value: Any) -> str | None:
    highs = _quiet_highs()
    if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
        return f"HiGHS has no such option{suggestion(name, dir(highspy.HighsOptions))}"
    if not _set_option(highs, name, value):
        return f"HiGHS refuses the value {value!r}"
    return None


def is_harmless(name: str, value: Any) -> bool:
    exact_method = name == "solver" and "pdlp" not in str(value)
    return exact_method or _harmless(name, value)


def solve(job: Job) -> Outcome:
    deadline = time.perf_counter() + job.time_limit
    highs = _quiet_highs()
    settings = {
        "mip_rel_gap": job.gap,
        "threads": job.threads,
        "random_seed": job.seed,
    }
    if job.node_limit is not None:
        settings["mip_max_nodes"] = job.node_limit
    for name, value in (settings | job.options).items():
        if not _set_option(highs, name, value):
            raise SolverError(f"HiGHS refuses the option {name} = {value!r}")
    _load(highs, job.program)
    if job.start is not None:
        given = np.flatnonzero(~np.isnan(job.start))
        highs.setSolution(len(given), given.astype(np.int32), job.start[given])
    _watch(highs, job)
    _set_option(highs, "time_limit", max(0.0, deadline - time.perf_counter()))
    try:
        highs.run()
        return _outcome(highs, job)
    finally:
        # The first solve would otherwise fix the thread count for good.
        highspy.Highs.resetGlobalScheduler(True)


def _quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def _set_option(highs: highspy.Highs, name: str, value: Any) -> bool:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return highs.setOptionValue(name, text) == highspy.HighsStatus.kOk


def _load(highs: highspy.Highs, program: Program) -> None:
    matrix = program.matrix
    status = highs.passModel(
        program.num_columns, matrix.shape[0], matrix.nnz,
        int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.offset,
        program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        program.integer.astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")
    if status != highspy.HighsStatus.kOk:
        raise SolverError("HiGHS warns that it changed the model, as by dropping tiny coefficients")


def _watch(highs: highspy.Highs, job: Job) -> None:
    def poll(event: Any) -> None:
        if job.should_stop():
            event.interrupt()

    def poll_search(event: Any) -> None:
        job.report_bound(event.data_out.mip_dual_bound)
        poll(event)

    if job.program.integer.any():
        highs.cbMipInterrupt.subscribe(poll_search)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: job.report_solution(np.array(event.data_out.mip_solution))
        )
    else:
        highs.cbSimplexInterrupt.subscribe(poll)
        highs.cbIpmInterrupt.subscribe(poll)


def _outcome(highs: highspy.Highs, job: Job) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kUnboundedOrInfeasible and not job.program.could_be_unbounded():
        status = _Status.kInfeasible
    if status == _Status.kInfeasible:
        return Outcome("infeasible", bound=math.inf)
    if status != _Status.kOptimal and status not in _STOPPED:
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    solved = status == _Status.kOptimal
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    ending: Ending = "solved" if solved else "stopped"
    solution = highs.getSolution()
    values = np.array(solution.col_value) if feasible or solved else None
    if not job.program.integer.any():
        duals = np.array(solution.row_dual) if solution.dual_valid else None
        return Outcome(ending, values, duals=duals)
    searched = info.valid and info.mip_node_count >= 0
    return Outcome(ending, values, info.mip_dual_bound if searched else -math.inf)
