"""Finishes the expected LP exactly with HiGHS, adding assortments and capacity rows on demand.

Each type and period starts from one base assortment. A column moves some of its customers to
another, so the many whose choice is clear never enter the model.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from baselines.bounds.lp.certificate import Certificate
from baselines.bounds.lp.fluid import FluidModel
from baselines.bounds.lp.plan import Plan
from rental_env.support import Bools, Floats, Ints, deadlines, offsets

# HiGHS returns after a slice of iterations, which lets Ctrl-C and a time limit through. A restart
# can change its path, so a slice is counted in iterations times non-zeros, never in seconds.
_SLICE_WORK = 5e8
_SHORTEST_SLICE = 50  # iterations
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",  # so that the next slice resumes from this one's basis
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


def _useful_rows(fluid: FluidModel) -> Bools:
    """(horizon, resources). Without returns, the last period's row implies all the others."""
    useful = np.tile(fluid.resource_returns, (fluid.shape[1], 1))
    useful[-1] = fluid.usage.touched(fluid.active.any(axis=0))
    return useful | fluid.resource_returns


def tight_rows(plan: Plan, prices: Floats) -> Bools:
    """The capacity rows that look binding. The time to finish grows steeply with their number."""
    fluid = plan.fluid
    nearly_full = fluid.occupancy(plan.sales()) > 0.999 * fluid.instance.capacity
    return _useful_rows(fluid) & ((prices > 0) | nearly_full)


def memory_needed(plan: Plan, rows: int) -> float:
    """Bytes, roughly. Each assortment beyond a cell's first is a column, in half of the rows."""
    columns = np.maximum((plan.weights > 0).sum(axis=2) - 1, 0).sum()
    return float(columns) * (1000 + 15 * rows)


def finish(certificate: Certificate, plan: Plan, prices: Floats) -> None:
    """Improve `certificate` until it is finished, starting near `plan` and `prices`."""
    fluid, master = certificate.fluid, _Master(certificate, plan)
    capacity, useful = fluid.instance.capacity, _useful_rows(fluid)
    master.add_rows(tight_rows(plan, prices))
    z, t, slot = np.nonzero(plan.weights > 0)
    master.add_columns(z, t, plan.support[z, t, slot])
    while not certificate.finished and master.solve():
        plan, prices = master.solution()
        costs = fluid.costs(prices)
        best, values = certificate.try_prices(prices, costs)
        certificate.try_plan(plan)
        z, t = np.nonzero(values > master.values(costs) + 1e-11)
        violated = useful & (fluid.occupancy(plan.sales()) > capacity + 1e-10)
        if master.add_columns(z, t, best[z, t]) + master.add_rows(violated) == 0:
            return


def _ok(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS reported an error while solving the expected LP")


class _Master:
    """Minimises lost revenue. Rows may be broken at a price that no optimum would pay."""

    def __init__(self, certificate: Certificate, plan: Plan) -> None:
        self._fluid, self._pool = certificate.fluid, plan.pool
        self._fees = np.broadcast_to(certificate.fees, self._fluid.shape)
        instance, curves = self._fluid.instance, self._fluid.curves
        self._survival = np.concatenate(curves)
        self._first = offsets([len(c) for c in curves])
        base = np.take_along_axis(plan.support, plan.weights.argmax(axis=2)[..., None], axis=2)
        self._base = base[..., 0]
        sales = Plan(self._fluid, self._pool, base, np.ones(base.shape)).sales()
        self._room = instance.capacity - self._fluid.occupancy(sales)
        self._capacity_row = np.full(self._room.shape, -1)  # by period and resource
        self._cell_row = np.full(self._base.shape, -1)  # by type and period
        self._columns = np.zeros((4, 0), dtype=np.int64)  # type, period, assortment, HiGHS's index
        self._known: set[tuple[int, ...]] = set()
        # Some optimal prices are all below the highest fee, so twice that is an exact penalty.
        self._touches = instance.usage.matrix > 0
        self._flows = None
        self._penalty = 2.0
        if routes := instance.routes:
            pairs = np.nonzero(routes.moves & self._fluid.possible)
            self._pair = np.full(instance.fees.shape, -1)  # the last row of flows is empty
            self._pair[pairs] = np.arange(len(pairs[0]))
            flows = np.vstack([routes.flows(*pairs), np.zeros(len(instance.capacity))])
            self._flows = sparse.csc_array(flows)
            pair, r = np.nonzero(flows)
            self._touches[pairs[1][pair], r] = True
            self._penalty *= 2 * len(self._room)  # one unit may set off a whole chain of trips
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            _ok(self._highs.setOptionValue(option, value))

    def _change(self, z: Ints, t: Ints, k: Ints) -> Floats:
        return self._pool.chances[k] - self._pool.chances[self._base[z, t]]

    def _coefficients(self, rows: Bools, z: Ints, t: Ints, k: Ints) -> tuple[Ints, Ints, Floats]:
        """The non-zeros of these columns in these capacity rows: HiGHS's row, position, value."""
        change, first, found = self._change(z, t, k), self._first, []
        matrix = self._fluid.usage.matrix
        for i, r in np.argwhere(self._touches):  # the sparse matrices add up what shares a row
            matters = change[:, i] != 0
            if self._flows is not None:
                moved = self._flows[:, [r]].toarray()[self._pair[z, i], 0]
                matters &= (moved != 0) | (matrix[i, r] > 0)
            periods = np.flatnonzero(rows[:, r])
            columns = np.flatnonzero(matters)
            row, column = np.nonzero(periods[:, None] >= t[columns])
            period, column = periods[row], columns[column]
            curve = self._fluid.duration_index[z[column], i]
            at = np.minimum(first[curve] + period - t[column], first[curve + 1] - 1)
            units = self._survival[at] * change[column, i] * matrix[i, r]
            if self._flows is not None:
                units -= (1 - self._survival[at]) * change[column, i] * moved[column]
            found.append((self._capacity_row[period, r], column, units))
        row, column, value = (np.concatenate(part) for part in zip(*found, strict=True))
        kept = np.abs(value) > 1e-12
        return row[kept], column[kept], value[kept]

    def _append_rows(self, upper: Floats, matrix: Any) -> None:
        lower = np.full(len(upper), -highspy.kHighsInf)
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        _ok(self._highs.addRows(len(upper), lower, upper, *entries))

    def _append_columns(
        self, costs: Floats, upper: Floats, row: Any, column: Any, value: Any
    ) -> None:
        matrix = sparse.csc_array((value, (row, column)), (self._highs.getNumRow(), len(costs)))
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        _ok(self._highs.addCols(len(costs), costs, np.zeros(len(costs)), upper, *entries))

    def add_rows(self, wanted: Bools) -> int:
        new = wanted & (self._capacity_row < 0)
        first, count = self._highs.getNumRow(), int(new.sum())
        if count:
            self._capacity_row[new] = first + np.arange(count)
            z, t, k, index = self._columns
            row, column, value = self._coefficients(new, z, t, k)
            shape = (count, self._highs.getNumCol())
            self._append_rows(
                self._room[new], sparse.csr_array((value, (row - first, index[column])), shape)
            )
            each, ones = np.arange(count), np.ones(count)
            self._append_columns(
                self._penalty * ones, highspy.kHighsInf * ones, first + each, each, -ones
            )
        return count

    def add_columns(self, z: Ints, t: Ints, k: Ints) -> int:
        demand = self._fluid.demand
        useful = (k != self._base[z, t]) & (demand[z, t] > 0)
        new = sorted(set(map(tuple, np.transpose([z, t, k])[useful].tolist())) - self._known)
        if not new:
            return 0
        self._known.update(new)
        z, t, k = np.transpose(new)
        cells = np.zeros(demand.shape, dtype=bool)
        cells[z, t] = self._cell_row[z, t] < 0
        count = int(cells.sum())
        self._cell_row[cells] = self._highs.getNumRow() + np.arange(count)
        self._append_rows(demand[cells], sparse.csr_array((count, 1)))
        row, column, value = self._coefficients(self._capacity_row >= 0, z, t, k)
        each = np.arange(len(z))
        self._columns = np.hstack([self._columns, [z, t, k, self._highs.getNumCol() + each]])
        self._append_columns(
            -(self._change(z, t, k) * self._fees[z, t]).sum(axis=1),
            np.full(len(z), highspy.kHighsInf),
            np.append(row, self._cell_row[z, t]),
            np.append(column, each),
            np.append(value, np.ones(len(z))),
        )
        return len(new)

    def solve(self) -> bool:
        """Whether an optimum was reached."""
        statuses = highspy.HighsModelStatus
        iterations = max(_SLICE_WORK / max(self._highs.getNumNz(), 1000), _SHORTEST_SLICE)
        while True:
            deadlines.check()
            _ok(self._highs.setOptionValue("simplex_iteration_limit", int(iterations)))
            self._highs.run()
            status = self._highs.getModelStatus()
            if status != statuses.kIterationLimit:
                return status in (statuses.kOptimal, statuses.kModelEmpty)
            iterations *= 1.02  # so that restarts cannot go round in a circle for ever

    def solution(self) -> tuple[Plan, Floats]:
        solution = self._highs.getSolution()
        duals = np.append(solution.row_dual, 0.0)  # index -1, a missing row, has no price
        prices = np.maximum(-duals[self._capacity_row], 0)
        mass = np.array(solution.col_value)[self._columns[3]]
        z, t, k, _ = self._columns[:, mass > 0]
        cell = z * self._base.shape[1] + t
        order = np.argsort(cell, kind="stable")
        slot = np.empty(len(cell), dtype=np.int64)
        slot[order] = 1 + np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
        shape = (*self._base.shape, slot.max(initial=0) + 1)
        support = np.zeros(shape, dtype=np.int32)
        weights = np.zeros(shape)
        support[z, t, slot], weights[z, t, slot] = k, mass[mass > 0] / self._fluid.demand[z, t]
        moved = weights.sum(axis=2)
        support[..., 0], weights[..., 0] = self._base, np.maximum(1 - moved, 0)
        weights /= np.maximum(moved, 1)[..., None]
        return Plan(self._fluid, self._pool, support, weights), prices

    def values(self, costs: Floats) -> Floats:
        """(types, horizon): the best net value among the assortments in the model."""
        net = self._fees - costs
        values = (self._pool.chances[self._base] * net).sum(axis=2)
        z, t, k, _ = self._columns
        np.maximum.at(values, (z, t), (self._pool.chances[k] * net[z, t]).sum(axis=1))
        return values
