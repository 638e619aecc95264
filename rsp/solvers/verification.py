"""Recheck in our own arithmetic what a solver returns."""

import math

import numpy as np

from rsp.data.network import Floats, Ints
from rsp.solvers.program import Program
from rsp.solvers.scaling import least_amounts

_DUAL_TOLERANCE = 1e-7


def broken_rows(program: Program, values: Floats) -> Ints:
    """The rows that a solution breaks once its integers are whole and its bounds hold.

    The program's columns must be scaled. The units of its rows do not matter.
    """
    exact, matrix = program.rounded(values), program.matrix
    activity, sizes = matrix @ exact, abs(matrix)
    excess = np.maximum(program.row_lower - activity, activity - program.row_upper)
    least = least_amounts(program, np.abs(matrix.data))
    least[np.isinf(least)] = 0
    total = sizes @ np.abs(exact)
    # Sums of whole numbers carry only rounding errors, which must never hide a whole term.
    allowed = np.maximum(1e-13 * total, np.minimum(1e-9 * total, 1e-3 * least))
    continuous = ~program.integer
    by_solver = 1e-4 * least * (sizes @ continuous > 0) + 1e-7 * (
        sizes @ np.abs(exact * continuous)
    )
    return np.flatnonzero(~(excess <= allowed + by_solver))


def dual_bound(program: Program, duals: Floats, values: Floats | None) -> float:
    """The Lagrangian bound, which is true for any row prices, however poor.

    A reduced cost towards an infinite bound would make it -inf. One that is only rounding
    noise is taken at the solution's value instead.
    """
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    priced = np.isfinite(sides) & np.isfinite(duals)
    duals = np.where(priced, duals, 0.0)
    reduced = program.cost - program.matrix.T @ duals
    best = np.where(reduced > 0, *_column_limits(program))
    noise = np.isinf(best) & (np.abs(reduced) <= _DUAL_TOLERANCE)
    best[noise] = 0.0 if values is None else values[noise]
    terms = np.concatenate([duals[priced] * sides[priced], reduced * best])
    return program.offset + math.fsum(terms[terms != 0])


def _column_limits(program: Program) -> tuple[Floats, Floats]:
    """Rows of one entry count as bounds: SCIP makes them so, and gives them no dual."""
    matrix, lower, upper = program.matrix, program.lower.copy(), program.upper.copy()
    rows = np.flatnonzero(np.diff(matrix.indptr) == 1)
    rows = rows[matrix.data[matrix.indptr[rows]] != 0]
    entry = matrix.indptr[rows]
    limits = np.array([program.row_lower[rows], program.row_upper[rows]]) / matrix.data[entry]
    np.maximum.at(lower, matrix.indices[entry], limits.min(axis=0))
    np.minimum.at(upper, matrix.indices[entry], limits.max(axis=0))
    return lower, upper
