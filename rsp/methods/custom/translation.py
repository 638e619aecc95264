"""From a user's model to the engine's terms: cells that exist, a price on each, and rows.

Every solution of the model stays a solution here, at no higher cost, so the engine's bounds hold.
The reverse is never assumed: each plan is checked against the model itself.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rsp.data.network import OFF, Bools, Floats, Ints
from rsp.data.prices import common_step
from rsp.engine.cells import SETUP, SWITCH, USE
from rsp.engine.compiled.bits import pack_epochs, unpack_epochs
from rsp.engine.problem import Problem, compact
from rsp.engine.rows import GeneralRows, Numbering
from rsp.methods.custom import linear as presolve
from rsp.methods.custom.blocked import without_blocked_cells
from rsp.methods.custom.linear import Linear
from rsp.model import columns as model
from rsp.model.compiled import CompiledModel
from rsp.solvers.big_m import with_big_m_tightened
from rsp.solvers.scaling import equilibrated

_ROW_TOLERANCE = 1e-10  # so that 0.1 + 0.2 fits in 0.3
_MOST_GRIDS_SOUGHT = 100


class Translation(NamedTuple):
    problem: Problem
    rows: GeneralRows | None
    offset: float
    step: float  # unless 0, each plan's least objective is `offset` plus a multiple of this
    has_own_prices: bool
    is_hopeless: bool  # some route has no cells left, or some row no solution


def engine_columns(compiled: CompiledModel, numbering: Numbering) -> Ints:
    """The engine's column for each of the model's."""
    kind, demand, arc, channel, epoch = compiled.columns
    cell = kind != model.OWN
    column = numbering.first_own + np.cumsum(~cell) - 1
    column[cell] = numbering.column(
        np.select([kind == model.SETUP, kind == model.SWITCH], [SETUP, SWITCH], USE)[cell],
        demand[cell],
        np.where(kind == model.UNSERVED, numbering.shape[2] - 1, arc)[cell],
        np.maximum(channel[cell], 0),
        epoch[cell],
    )
    return column


def translate(compiled: CompiledModel, problem: Problem) -> Translation:
    """`problem` is the instance's own."""
    problem, linear = _read(compiled, problem)
    hopeless = bool((linear.lower > linear.upper).any())
    linear = presolve.without_named_sums(_on_usable_cells(linear, problem)).one_sided()
    linear = presolve.without_change_indicators(linear, _usable(problem), _in_place(problem))
    linear = presolve.with_own_bounds(linear)
    problem = without_blocked_cells(problem, linear)
    hopeless |= bool((problem.wanted & ~problem.connected & ~problem.may_go_unserved).any())

    has_own_prices = False
    if compiled.objective_sign is not None:
        priced = _with_prices(problem, _on_usable_cells(linear, problem))
        has_own_prices = priced.unit != problem.unit or not all(
            map(np.array_equal, priced.cells, problem.cells)
        )
        problem = priced
    wanted, step = problem.wanted, problem.price_step()
    problem = problem.without_hopeless_epochs()
    demand, epoch = np.nonzero(wanted & ~problem.wanted)
    bypassed = linear.numbering.column(USE, demand, problem.network.num_arcs, 0, epoch)
    # The problem itself now pays for these.
    linear = replace(linear.substituted(bypassed, None, np.ones(len(epoch))), offset=linear.offset)
    linear = _on_usable_cells(linear, problem)

    entries, least = presolve.extreme_terms(linear, least=True)
    _, most = presolve.extreme_terms(linear, least=False)
    limit = linear.row_upper
    hopeless |= bool(
        (np.bincount(entries.row, least, len(limit)) > limit + 1e-5 * (1 + abs(limit))).any()
    )
    linear = linear.only_rows(
        (np.bincount(entries.row, most, len(limit)) > limit) & (np.diff(linear.matrix.indptr) > 0)
    )
    rows, offset = _general_rows(linear, problem.unit)
    if rows is not None and rows.cost.any():
        has_prices = any(
            table.any()
            for table in (
                problem.cells.use,
                problem.cells.switch,
                problem.cells.setup,
                problem.cells.unserved,
            )
        )
        step = _with_own_steps(rows, step, problem.unit) if step or not has_prices else 0.0
    return Translation(problem, rows, offset, step, has_own_prices, hopeless)


def _usable(problem: Problem) -> Bools:
    return unpack_epochs(problem.cells.usable, problem.instance.epochs)


def _in_place(problem: Problem) -> Ints:
    """[demand, arc]: the channel, or OFF."""
    held = np.full(problem.up.shape[:2], OFF)
    demand, arc, channel = problem.network.in_place.T
    held[demand, arc] = channel
    return held


def _read(compiled: CompiledModel, problem: Problem) -> tuple[Problem, Linear]:
    """Bounds on cells take cells away, or become rows."""
    numbering, is_cell = Numbering.of(problem), compiled.columns.kind != model.OWN
    program = compiled.custom
    program = replace(program, integer=program.integer | is_cell)
    if compiled.objective_sign is None:
        program = replace(program, cost=np.zeros(program.num_columns), offset=0.0)
    program, _ = equilibrated(with_big_m_tightened(program))
    column, own = engine_columns(compiled, numbering), ~is_cell
    width = numbering.first_own + int(own.sum())

    def renumbered(matrix: sparse.csr_array) -> sparse.csr_array:
        entries = matrix.tocoo()
        real = entries.data != 0
        where = entries.row[real], column[entries.col[real]]
        return sparse.csr_array((entries.data[real], where), shape=(matrix.shape[0], width))

    off, on = is_cell & (program.upper < 1 - 1e-9), is_cell & (program.lower > 1e-9)
    usable, network = _usable(problem), problem.network
    kind, *where = numbering.cell(column[off])
    usable[tuple(each[kind == USE] for each in where)] = False
    kind, demand, arc, channel, epoch = numbering.cell(column[on])
    bypass = arc == network.num_arcs
    usable[demand[bypass], :-1, :, epoch[bypass]] = False
    kind, demand, arc, channel, epoch = (
        each[~bypass] for each in (kind, demand, arc, channel, epoch)
    )
    # A simple path has no other hop out of a required hop's tail, nor into its head.
    required = np.zeros_like(usable)
    required[demand, arc, channel, epoch] = True
    required[demand[kind == SETUP], arc[kind == SETUP], :, epoch[kind == SETUP]] = True
    for end in (network.tail, network.head) if len(arc) else ():
        taken = np.zeros((len(usable), network.num_nodes, 1, network.num_epochs), dtype=bool)
        taken[demand, end[arc], 0, epoch] = True
        usable[:, :-1] &= required[:, :-1] | ~taken[:, end]
    usable[demand, -1, 0, epoch] = False

    bounded = np.flatnonzero(
        on | (off & np.isin(compiled.columns.kind, (model.SETUP, model.SWITCH)))
    )
    singles = sparse.csr_array(
        (np.ones(len(bounded)), (np.arange(len(bounded)), bounded)),
        (len(bounded), program.num_columns),
    )
    linear = Linear(
        numbering,
        objective=renumbered(sparse.csr_array(program.cost[None])),
        offset=program.offset,
        matrix=renumbered(sparse.vstack([program.matrix, singles], format="csr")),
        row_lower=np.append(program.row_lower, np.where(on, 1.0, -np.inf)[bounded]),
        row_upper=np.append(program.row_upper, np.where(off, 0.0, np.inf)[bounded]),
        lower=program.lower[own],
        upper=program.upper[own],
        integer=program.integer[own],
    )
    return problem.within(pack_epochs(usable)), linear


def _on_usable_cells(linear: Linear, problem: Problem) -> Linear:
    exists = np.stack([_usable(problem)] * 3)
    exists[SETUP, :, :, 0] = exists[USE].any(axis=2)
    exists = np.append(exists, np.ones(len(linear.lower), dtype=bool))

    def kept(matrix: sparse.csr_array) -> sparse.csr_array:
        matrix = matrix.copy()
        matrix.data *= exists[matrix.indices]
        matrix.eliminate_zeros()
        return matrix

    return replace(linear, objective=kept(linear.objective), matrix=kept(linear.matrix))


def _with_prices(problem: Problem, linear: Linear) -> Problem:
    """At the objective's prices.

    Where nothing can precede a hop, its use and its change are one event. Their prices are split
    as elsewhere on the arc, since the engine is fastest on changes that always cost the same.
    """
    numbering, usable, held = linear.numbering, _usable(problem)[:, :-1], _in_place(problem)[:, :-1]
    tables = linear.objective[:, : numbering.first_own].toarray().reshape(numbering.shape)
    unserved = tables[USE, :, -1, 0]
    use, switch, setup = tables[USE, :, :-1], tables[SWITCH, :, :-1], tables[SETUP, :, :-1, :1]
    scale = np.abs(use).copy()
    held_channel = held[:, :, None, None] == np.arange(usable.shape[2])[:, None]
    up = usable.any(axis=2, keepdims=True)
    for table, exists, is_held in (
        (setup, up, held[:, :, None, None] != OFF),
        (switch, usable, held_channel),
    ):
        follows = np.concatenate([np.zeros_like(is_held), exists[..., :-1]], axis=3) & exists
        fresh = exists & ~follows
        fresh[..., :1] &= ~is_held
        usual = table.max(axis=(2, 3), keepdims=True, where=follows, initial=-np.inf)
        whole = (table + use).min(axis=(2, 3), keepdims=True, where=fresh & usable, initial=np.inf)
        usual = np.where(np.isfinite(usual), usual, np.nan_to_num(whole, posinf=0.0).clip(0))
        use += np.where(fresh, table - usual, 0.0)
        table[:] = np.where(follows, table, usual)
    use[np.abs(use) <= 1e-14 * scale] = 0

    new_link = (setup + switch)[usable]
    sizes = [new_link, use[usable], linear.own_cost, unserved]
    unit = next((float(np.median(abs(each[each != 0]))) for each in sizes if each.any()), 1.0)
    problem = problem.with_cells(
        use=compact(use / unit, usable),
        switch=compact(switch / unit, usable),
        setup=compact(setup / unit, up),
        unserved=unserved / unit,
    )
    return replace(problem, unit=unit)


def _general_rows(linear: Linear, unit: float) -> tuple[GeneralRows | None, float]:
    """Scaled, and without own variables that are in no row. Also the objective's constant."""
    first_own, cost = linear.numbering.first_own, linear.own_cost
    present = np.bincount(linear.own_part.col, minlength=len(cost)) > 0
    best = np.where(cost > 0, linear.lower, np.where(cost < 0, linear.upper, 0.0))
    present |= np.isinf(best)
    offset = linear.offset + float(cost[~present] @ best[~present])
    if not (len(linear.row_upper) or present.any()):
        return None, offset
    entries, rows = linear.matrix.tocoo(), len(linear.row_upper)
    own = entries.col >= first_own
    variable = (np.cumsum(present) - 1)[entries.col[own] - first_own]
    # A row's largest coefficient on a cell becomes about 1, and so does an own variable's largest.
    row_size, own_size = np.zeros(rows), np.zeros(int(present.sum()))
    np.maximum.at(row_size, entries.row[~own], np.abs(entries.data[~own]))
    on_cells = row_size[entries.row[own]] > 0
    np.maximum.at(
        own_size,
        variable[on_cells],
        np.abs(entries.data[own][on_cells]) / _power_of_two(row_size)[entries.row[own][on_cells]],
    )
    own_size = _power_of_two(own_size)
    entries.data[own] /= own_size[variable]
    np.maximum.at(row_size, entries.row[own][~on_cells], np.abs(entries.data[own][~on_cells]))
    row_size = _power_of_two(row_size)
    entries.col[own] = first_own + variable
    limit = linear.row_upper / row_size
    general = GeneralRows(
        linear.numbering,
        sparse.csr_array(
            (entries.data / row_size[entries.row], (entries.row, entries.col)),
            (rows, first_own + len(own_size)),
        ),
        limit + _ROW_TOLERANCE * np.abs(limit),
        cost=cost[present] / own_size / unit,
        lower=linear.lower[present] * own_size,
        upper=linear.upper[present] * own_size,
        step=linear.integer[present] * own_size,
    )
    return general, offset


def _power_of_two(sizes: Floats) -> Floats:
    """The nearest, as it changes no digit of what it divides; 1 for a size of 0."""
    return np.exp2(np.round(np.log2(np.where(sizes > 0, sizes, 1.0))))


def _with_own_steps(rows: GeneralRows, step: float, unit: float) -> float:
    """The objective's step, counting own variables. A continuous one has a step too, if it rests
    on sums of whole terms."""
    costly, first_own = np.flatnonzero(rows.cost), rows.numbering.first_own
    steps = rows.step[costly].copy()
    continuous = np.flatnonzero(steps == 0)
    if len(continuous) > _MOST_GRIDS_SOUGHT:
        return 0.0
    on_own = rows.matrix[:, first_own:].tocsc()
    for place, variable in zip(continuous, costly[continuous], strict=True):
        entries = on_own[:, [variable]].tocoo()
        holds = entries.data * rows.cost[variable] < 0
        relief, row = np.abs(entries.data[holds]), entries.row[holds]
        terms = rows.matrix[row].tocoo()
        others = terms.col != first_own + variable
        grid = np.append(rows.step, 1.0)[np.maximum(terms.col[others] - first_own, -1)]
        resting = rows.lower[variable] if rows.cost[variable] > 0 else rows.upper[variable]
        amounts = [
            terms.data[others] * grid / relief[terms.row[others]],
            rows.limit[row] / (1 + _ROW_TOLERANCE * np.sign(rows.limit[row])) / relief,
        ]
        amounts = np.unique(
            np.abs(np.concatenate([*amounts, [resting] if np.isfinite(resting) else []]))
        )
        steps[place] = common_step(amounts[amounts > 0].tolist()) if grid.all() else 0.0
    prices = np.unique(np.abs(steps * rows.cost[costly] * unit))
    return common_step([*([step] if step else []), *prices.tolist()]) if prices.all() else 0.0
