"""One part's DP at given shares: backwards for its values, and forwards for its sales."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from baselines.bounds.lagrangian.short_lists import ShortLists
from rental_env.problem import Instance, PackedChoice, Responses, respond
from rental_env.support import (
    POLL_WORK,
    Bools,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    index,
    poll,
)

# About the nanoseconds that things take. They are counted, so that a search repeats.
_A_PROGRAM = 50_000
_A_PERIOD = 100
_A_COPY = 40
_AN_OFFER = 16  # of a short list
_AN_OFFER_IN_A_STATE = 0.13
_A_STATE = 1.0  # of one copy, one move or one step of ageing
_CALLS_OF_THE_ORACLE = 6  # for all states, if the copy has one column


class Program(NamedTuple):
    """`Stock` and `Part` explain the terms. Periods and stages count from the part's first."""

    outcome: Ints
    toll: Floats
    ageing_start: Ints  # the sparse matrix, by rows
    ageing_state: Ints
    ageing_chance: Floats
    ages_every: int
    start: int
    mix: Floats
    periods_a_stage: int
    arrival: Floats  # (stages, copies)
    type: Ints  # (copies,)
    entry_start: Ints  # (copies + 1,): where each one's products and their columns begin
    product: Ints
    column: Ints
    column_start: Ints  # (copies + 1,): where each one's distinct columns begin
    own_columns: Ints


class _Choices(NamedTuple):
    oracle: PackedChoice
    lists: ShortLists
    by_list: Bools  # (copies,): whether that is the quicker way


class _Scratch(NamedTuple):
    ahead: Floats  # (outcomes,): the value of each
    costs: Floats  # (columns, states)
    base: Floats  # (products,)
    column: Ints  # (products,)
    use: Floats  # (lines, columns): an offer's chance of a rental in that column
    charged: Floats  # (2, states); row 0 stays at 0
    responses: Responses


class _Flow(NamedTuple):
    """Chances, on the way forwards."""

    states: Floats
    outcomes: Floats
    rentals: Floats  # (columns, states)
    lines: Floats  # of each offer being the one that is made


class Solver:
    """Solves any of these programs. `work` is about the nanoseconds of solving them all."""

    def __init__(self, instance: Instance, lists: ShortLists, programs: Sequence[Program]) -> None:
        self._programs = programs
        self._choices = []
        self.work = 0.0
        for program in programs:
            listed, asked = _work_of_copies(instance, lists, program)
            self._choices.append(_Choices(instance.demand.for_oracles, lists, listed <= asked))
            self.work += _work(program, np.minimum(listed, asked))
        self._longest_list = int(np.diff(lists.start).max())
        self._products = len(instance.products)

    def solve(self, k: int, shares: Floats, unit: float = 1.0) -> float:
        """The value of program k from its start. It is in the `unit` of money of the shares."""
        program = self._programs[k]
        program = program._replace(toll=program.toll / unit)
        states = program.outcome.shape[1]
        columns = program.mix.shape[1]
        responses = Responses.empty(max(states, self._longest_list), self._products)
        self.values = np.zeros((len(program.arrival) * program.periods_a_stage + 1, states))
        self._scratch = _Scratch(
            ahead=np.zeros(len(program.ageing_start) - 1),
            costs=np.zeros((columns, states)),
            base=np.zeros(self._products),
            column=np.zeros(self._products, np.int64),
            use=np.zeros((len(responses.chances), columns)),
            charged=np.zeros((2, states)),
            responses=responses,
        )
        self._solved = program, self._choices[k], np.ascontiguousarray(shares)
        _backwards(*self._solved, self.values, self._scratch)
        return float(self.values[0, program.start])

    def sales(self) -> Floats:
        """Of the last `solve`: each entry's chance of a sale if its request comes."""
        program, _, shares = self._solved
        scratch = self._scratch
        flow = _Flow(
            states=np.zeros(self.values.shape[1]),
            outcomes=np.zeros(len(scratch.ahead)),
            rentals=np.zeros(scratch.costs.shape),
            lines=np.zeros(len(scratch.use)),
        )
        flow.states[program.start] = 1
        sales = np.zeros(shares.shape)
        _forwards(*self._solved, self.values, scratch, flow, sales)
        return sales / program.periods_a_stage


def _work_of_copies(instance: Instance, lists: ShortLists, program: Program) -> tuple[Floats, ...]:
    """Of each copy in one period: with its short list, and with the oracle."""
    states = program.outcome.shape[1]
    columns = np.diff(program.column_start)
    offers = np.diff(lists.start)[program.type]
    listed = offers * (_AN_OFFER + _AN_OFFER_IN_A_STATE * states * columns)
    calls = np.where(columns == 1, min(_CALLS_OF_THE_ORACLE, states), states)
    asked = calls * instance.oracle_cost + _CALLS_OF_THE_ORACLE * states
    return np.where(offers > 0, listed, np.inf), asked


def _work(program: Program, by_copy: Floats) -> float:
    states = program.outcome.shape[1]
    copies = (program.arrival > 0).sum(axis=0) * (by_copy + _A_COPY + _A_STATE * states)
    moves = np.count_nonzero(program.mix) / len(program.mix) * states
    pricing = _A_PERIOD + _A_STATE * (moves + len(program.ageing_chance) / program.ages_every)
    a_period_of_each_stage = float(copies.sum() + len(program.arrival) * pricing)
    return _A_PROGRAM + program.periods_a_stage * a_period_of_each_stage


@compiled
def _backwards(
    program: Program, choices: _Choices, shares: Floats, values: Floats, scratch: _Scratch
) -> None:
    earned = scratch.responses.earned
    for t in range(len(values) - 2, -1, -1):
        _poll_at_times(program, t)
        _price(program, t, values[t + 1], scratch)
        now = values[t]
        for s in range(len(now)):
            now[s] = scratch.ahead[index(program.outcome[0, s])]
        stage = t // program.periods_a_stage
        for copy in range(len(program.type)):
            arrives = program.arrival[stage, copy]
            if arrives > 0:
                _respond(program, choices, copy, shares[stage], scratch)
                for s in range(len(now)):
                    now[s] += arrives * earned[s]


@compiled
def _forwards(
    program: Program,
    choices: _Choices,
    shares: Floats,
    values: Floats,
    scratch: _Scratch,
    flow: _Flow,
    sales: Floats,
) -> None:
    for t in range(len(values) - 1):
        _poll_at_times(program, t)
        _price(program, t, values[t + 1], scratch)
        flow.rentals[:] = 0.0
        stage = t // program.periods_a_stage
        for copy in range(len(program.type)):
            arrives = program.arrival[stage, copy]
            if arrives > 0:
                lines = _respond(program, choices, copy, shares[stage], scratch)
                _sell(program, copy, arrives, lines, scratch, flow, sales[stage])
        _move(program, t, flow)


@compiled_inline
def _poll_at_times(program: Program, t: int) -> None:
    work = _A_COPY * program.outcome.size * len(program.type)
    if t % (POLL_WORK // (work + 1) + 1) == 0:
        poll()


@compiled_inner
def _price(program: Program, t: int, later: Floats, scratch: _Scratch) -> None:
    """From next period's values, those of the outcomes and each column's cost."""
    ahead = scratch.ahead
    if (t + 1) % program.ages_every:
        for s in range(len(later)):
            ahead[s] = later[s]
    else:
        for outcome in range(len(ahead)):
            total = 0.0
            for k in range(program.ageing_start[outcome], program.ageing_start[outcome + 1]):
                total += program.ageing_chance[k] * later[index(program.ageing_state[k])]
            ahead[outcome] = total
    mix = program.mix[min(t, len(program.mix) - 1)]
    idle = program.outcome[0]
    for column in range(len(mix)):
        costs = scratch.costs[column]
        costs[:] = 0.0
        for move in range(1, len(program.outcome)):
            chance = mix[column, move]
            for s in range(len(costs) if chance > 0 else 0):
                lost = ahead[index(idle[s])] - ahead[index(program.outcome[move, s])]
                costs[s] += chance * (program.toll[move, s] + lost)


@compiled_inner
def _move(program: Program, t: int, flow: _Flow) -> None:
    """From this period's states and rentals to the next period's states."""
    states = flow.states
    outcomes = flow.outcomes
    idle = program.outcome[0]
    outcomes[:] = 0.0
    for s in range(len(states)):
        outcomes[index(idle[s])] += states[s]
    mix = program.mix[min(t, len(program.mix) - 1)]
    for column in range(len(mix)):
        for move in range(1, len(program.outcome)):
            chance = mix[column, move]
            for s in range(len(states) if chance > 0 else 0):
                moved = chance * flow.rentals[column, s]
                outcomes[index(idle[s])] -= moved
                outcomes[index(program.outcome[move, s])] += moved
    if (t + 1) % program.ages_every:
        for s in range(len(states)):
            states[s] = outcomes[s]
        return
    states[:] = 0.0
    for outcome in range(len(outcomes)):
        for k in range(program.ageing_start[outcome], program.ageing_start[outcome + 1]):
            states[index(program.ageing_state[k])] += outcomes[outcome] * program.ageing_chance[k]


@compiled_inner
def _respond(
    program: Program, choices: _Choices, copy: int, shares: Floats, scratch: _Scratch
) -> int:
    """The copy's best offer in each state, as `respond` gives it."""
    if choices.by_list[copy]:
        return _try_the_list(program, choices.lists, copy, shares, scratch)
    base = scratch.base
    column = scratch.column
    base[:] = 0.0
    column[:] = -1
    for entry in range(program.entry_start[copy], program.entry_start[copy + 1]):
        base[program.product[entry]] = shares[entry]
        column[program.product[entry]] = program.column[entry]
    costs = scratch.costs
    z = program.type[copy]
    return respond(choices.oracle, z, base, column, costs, 0, costs.shape[1], scratch.responses)


@compiled_inner
def _try_the_list(
    program: Program, lists: ShortLists, copy: int, shares: Floats, scratch: _Scratch
) -> int:
    z = program.type[copy]
    offers = lists.chances[lists.start[z] : lists.start[z + 1]]
    columns = program.own_columns[program.column_start[copy] : program.column_start[copy + 1]]
    earned = scratch.responses.earned
    best = scratch.responses.line
    states = scratch.costs.shape[1]
    for s in range(states):
        earned[s] = 0.0
        best[s] = 0
    for line in range(len(offers)):
        value = 0.0
        for entry in range(program.entry_start[copy], program.entry_start[copy + 1]):
            i = index(program.product[entry])
            scratch.responses.chances[line, i] = offers[line, i]
            value += offers[line, i] * shares[entry]
        use = scratch.use[line]
        _sum_by_column(program, copy, offers[line], use)
        # The last column's cost is added as the offers are compared, which saves a loop.
        charged = scratch.charged[0]
        last_costs = scratch.charged[0]
        last_use = 0.0
        for column in columns:
            if use[column] > 0:
                if last_use > 0:
                    for s in range(states):
                        scratch.charged[1, s] = charged[s] + last_use * last_costs[s]
                    charged = scratch.charged[1]
                last_costs = scratch.costs[column]
                last_use = use[column]
        for s in range(states if line else 0):
            net = value - charged[s] - last_use * last_costs[s]
            better = net > earned[s]
            best[s] = line if better else best[s]
            earned[s] = net if better else earned[s]
    return len(offers)


@compiled_inline
def _sum_by_column(program: Program, copy: int, chances: Floats, use: Floats) -> None:
    for k in range(program.column_start[copy], program.column_start[copy + 1]):
        use[index(program.own_columns[k])] = 0.0
    for entry in range(program.entry_start[copy], program.entry_start[copy + 1]):
        if program.column[entry] >= 0:
            use[index(program.column[entry])] += chances[index(program.product[entry])]


@compiled_inner
def _sell(
    program: Program,
    copy: int,
    arrives: float,
    lines: int,
    scratch: _Scratch,
    flow: _Flow,
    sales: Floats,
) -> None:
    """Add the copy's sales by entry, and its rentals by column and state."""
    best = scratch.responses.line
    chances = scratch.responses.chances
    for line in range(lines):
        flow.lines[line] = 0.0
    for s in range(len(flow.states)):
        flow.lines[index(best[s])] += flow.states[s]
    for line in range(lines):
        _sum_by_column(program, copy, chances[line], scratch.use[line])
        for entry in range(program.entry_start[copy], program.entry_start[copy + 1]):
            sales[entry] += flow.lines[line] * chances[line, index(program.product[entry])]
    for k in range(program.column_start[copy], program.column_start[copy + 1]):
        column = index(program.own_columns[k])
        for s in range(len(flow.states)):
            flow.rentals[column, s] += (
                arrives * flow.states[s] * scratch.use[index(best[s]), column]
            )
