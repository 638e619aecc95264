"""The p variables, which the model only keeps from being too low."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rsp.data.network import Bools, Floats, Ints
from rsp.errors import SolverError
from rsp.solvers.program import Program, Rows

TIGHT_ROWS = ("link_change", "channel_change")
PAPER_ROWS = ("link_change_cost", "channel_change_cost")


@dataclass(frozen=True, eq=False)
class Indicators:
    """Each row of `need` says: the p in `column` is at least `need @ x`."""

    column: Ints
    need: sparse.csr_array
    is_tight: Bools

    @classmethod
    def of(cls, program: Program, rows_by_name: dict[str, Ints], routes: int) -> "Indicators":
        """The first `routes` columns are x; one p follows them in each of these rows."""
        nothing = np.empty(0, dtype=np.int64)
        tight, paper = (
            np.concatenate([nothing, *(rows_by_name.get(name, nothing) for name in names)])
            for names in (TIGHT_ROWS, PAPER_ROWS)
        )
        rows = program.matrix[np.concatenate([tight, paper])]
        own = rows[:, routes:].tocoo()
        need = sparse.diags_array(-1 / own.data) @ rows[own.row][:, :routes]
        return cls(routes + own.col, need.tocsr(), own.row < len(tight))

    def settle(self, values: Floats) -> None:
        """Lower each p in a solution to its true value."""
        values[self.column] = 0
        np.maximum.at(values, self.column, self.need @ values[: self.need.shape[1]])

    def exact_rows(self, program: Program, custom_rows: Ints) -> Rows:
        """Upper limits for every p that the user's objective, rows or bounds could push up."""
        entries = program.matrix[custom_rows].tocoo()
        opposite = np.where(
            entries.data > 0,
            *(side[custom_rows][entries.row] for side in (program.row_lower, program.row_upper)),
        )
        pushed = (program.cost < 0) | (program.lower > 0)
        pushed[entries.col[np.isfinite(opposite)]] = True
        chosen = pushed[self.column]
        if (chosen & ~self.is_tight).any():
            raise SolverError(
                "a constraint or the objective rewards a higher p, which the printed "
                "linearisation would not honour; use the tight formulation"
            )
        rows, terms = Rows(), self.need[chosen].tocoo()
        # p <= the hop's use now, and p <= 1 - its use before.
        for upper, side in ((0, terms.data > 0), (1, terms.data < 0)):
            row = rows.add(int(chosen.sum()), upper=upper)
            rows.put(row, self.column[chosen])
            rows.put(row[terms.row[side]], terms.col[side], -terms.data[side])
        return rows
