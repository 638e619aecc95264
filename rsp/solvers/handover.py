"""Make a scaled program fit to hand over: no number in it that a solver would change or drop.

Each step is exact or a relaxation, so bounds stay true. Solutions are rechecked afterwards.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rsp.data.network import Floats
from rsp.errors import SolverError
from rsp.solvers.program import LARGEST_NUMBER, Program
from rsp.solvers.scaling import SMALLEST_ENTRY, row_extremes

FEASIBILITY_TOLERANCE = 1e-6

_WIDEST_COSTS = 1e9
_FAINTEST_COST = 1e-4  # of the unit
_WIDEST_TRUSTED_ROW = 2.0**28
_WIDEST_ROW = 1e14


@dataclass(frozen=True, eq=False)
class Handover:
    """Our objective is `unit` times the solver's, plus `offset`."""

    program: Program
    unit: float
    offset: float
    overlooked: float  # the most that a solver may miss of costs too faint for it
    doubt: str  # why the solver's word proves nothing, if so

    @classmethod
    def of(cls, program: Program, keep_offset: bool) -> "Handover":
        """A relative gap needs the offset; otherwise it would only cost the solver digits."""
        program = _without_far_limits(_without_faint_entries(program))
        unit = cost_unit(program)
        keep_offset &= abs(program.offset) < unit * LARGEST_NUMBER
        offset = 0.0 if keep_offset else program.offset
        # A cost too faint to be seen, on a column that can go far, is counted at its best instead.
        unseen = (np.abs(program.cost) < _FAINTEST_COST * unit) & (program.cost != 0)
        unseen &= program.upper - program.lower > 1
        best = np.where(program.cost > 0, program.lower, program.upper)
        overlooked = cost_doubt(program) - float(program.cost[unseen] @ best[unseen])
        cost = np.where(unseen, 0.0, program.cost / unit)
        program = replace(program, cost=cost, offset=(program.offset - offset) / unit)
        return cls(program, unit, offset, overlooked, _row_doubt(program))

    def our_bound(self, bound: float) -> float:
        if self.doubt or not abs(bound) < 1e20:
            return -np.inf
        return bound * self.unit + self.offset - self.overlooked


def cost_unit(program: Program) -> float:
    """The cost that the solver sees as 1."""
    costs = np.abs(program.cost[program.cost != 0])
    return float(max(costs.min(), costs.max() / _WIDEST_COSTS)) if costs.size else 1.0


def cost_doubt(program: Program) -> float:
    """What a solver may overlook when the costs span too many orders of magnitude to scale."""
    unit = cost_unit(program)
    faint = ((program.cost != 0) & (np.abs(program.cost) < unit)).any()
    return unit * FEASIBILITY_TOLERANCE * (1 + 0.1 * program.num_columns) if faint else 0.0


def _without_faint_entries(program: Program) -> Program:
    """Take them out, and widen each row by the most that they could have added."""
    matrix = program.matrix
    faint = np.abs(matrix.data) < SMALLEST_ENTRY
    if not faint.any():
        return program
    entries = matrix.tocoo()
    dropped = faint & (matrix.data != 0)
    row, column = entries.row[dropped], entries.col[dropped]
    terms = matrix.data[dropped] * np.array([program.lower[column], program.upper[column]])
    kept = (entries.data[~faint], (entries.row[~faint], entries.col[~faint]))
    return replace(
        program,
        matrix=sparse.csr_array(kept, matrix.shape),
        row_lower=program.row_lower - np.bincount(row, terms.max(axis=0), matrix.shape[0]),
        row_upper=program.row_upper - np.bincount(row, terms.min(axis=0), matrix.shape[0]),
    )


def _without_far_limits(program: Program) -> Program:
    def loosened(lower: Floats) -> Floats:
        return np.where(lower > -LARGEST_NUMBER, np.minimum(lower, LARGEST_NUMBER / 2), -np.inf)

    # An integer's bounds are made whole, since solvers differ on a bound of 0.5.
    lower, upper = (
        loosened(np.where(program.integer, np.ceil(limit - FEASIBILITY_TOLERANCE), limit))
        for limit in (program.lower, -program.upper)
    )
    upper, row_lower = 0.0 - upper, loosened(program.row_lower)
    row_upper = -loosened(-program.row_upper)
    return replace(
        program,
        lower=_uncrossed(lower + 0.0, upper),
        upper=upper,
        row_lower=_uncrossed(row_lower, row_upper),
        row_upper=row_upper,
    )


def _uncrossed(lower: Floats, upper: Floats) -> Floats:
    """Limits that cross only by a rounding error are taken as equal."""
    return np.where(lower <= upper + FEASIBILITY_TOLERANCE, np.minimum(lower, upper), lower)


def _row_doubt(program: Program) -> str:
    least, largest = row_extremes(program.matrix.indptr, np.abs(program.matrix.data))
    spread = largest / least
    if spread.max(initial=0.0) <= _WIDEST_TRUSTED_ROW:
        return ""
    fact = (
        f"{program.name_row(int(spread.argmax()))} is badly scaled: even after scaling, its "
        f"coefficients differ by a factor of {spread.max():.0e}"
    )
    advice = "use a tighter big M, tighter bounds, or a coarser unit for an integer variable"
    if spread.max() > _WIDEST_ROW:
        raise SolverError(f"{fact}; {advice}")
    return f"{fact}, so no solver's proof is trusted; {advice}"
