"""Every set of open rentals that one stock can reach, and how a period moves between them."""

import numpy as np
from scipy import sparse

from baselines.bounds.exact.rental_kinds import Kinds, Rentals, Terms, merged
from rental_env.engine import View, unit_counts
from rental_env.problem import Instance
from rental_env.support import Ints

_CODE_BITS = 52


class LocalSpace:
    """A state is what is out when a customer comes, and an *outcome* what is out when they leave.

    Attributes:
        size: The number of states. 0 is the empty one.
        out: (states,): the units out.
        column: For each of the kinds' terms, its row of `outcome`. Row 0 is no rental.
        outcome: (rows, states): where that leads, or -1 if too few units are left.
        ageing: (outcomes, states): the chance of each state in the next period.
    """

    def __init__(self, kinds: Kinds) -> None:
        steps = list(dict.fromkeys(kinds.steps.values()))
        self.kinds = kinds
        self.column = {terms: 1 + steps.index(step) for terms, step in kinds.steps.items()}
        states: list[Rentals] = [()]
        numbers, outcomes = {states[0]: 0}, dict[Rentals, int]()
        leads_to, moves = [], []
        for state in states:  # grows as it is read
            for outcome in [state, *(merged([*state, step]) for step in steps)]:
                if outcome not in outcomes and kinds.units_out(outcome) <= kinds.capacity:
                    outcomes[outcome] = len(outcomes)
                    for after, p in kinds.moves(outcome):
                        if numbers.setdefault(after, len(states)) == len(states):
                            states.append(after)
                        moves.append((p, outcomes[outcome], numbers[after]))
                leads_to.append(outcomes.get(outcome, -1))
        self.size = len(states)
        self.out = np.array([kinds.units_out(state) for state in states])
        self.outcome = np.reshape(leads_to, (self.size, -1)).T.copy()
        chances, rows, columns = zip(*moves, strict=True)
        self.ageing = sparse.csr_array((chances, (rows, columns)), (len(outcomes), self.size))
        # A state is recognised by the sum of a random code for each of its rentals.
        self._code = np.random.default_rng(0).integers(2**_CODE_BITS, size=len(kinds.hazard))
        sums = [sum(int(self._code[k]) * n for k, n in state) % 2**_CODE_BITS for state in states]
        self._order = np.argsort(sums)
        self._sums = np.array(sums)[self._order]

    def locate(self, instance: Instance, view: View, amounts: Ints) -> Ints:
        """The states that a ledger shows. Type z's rental of i takes `amounts[z, i]` units here."""
        assert view.rental_start is not None and view.rental_type is not None
        product = np.repeat(np.arange(amounts.shape[1]), unit_counts(instance))
        ours = amounts.sum(axis=0)[product] > 0
        types, product = view.rental_type[:, ours], product[ours]
        ages = view.period[:, None] - view.rental_start[:, ours]
        durations = instance.duration_index[types, product]
        taken = amounts[types, product]
        codes = np.zeros(types.shape, dtype=np.int64)
        for (duration, amount), chain in self.kinds.by_age.items():
            such = (types >= 0) & (durations == duration) & (taken == amount)
            kinds = np.take(chain, ages[such], mode="clip")
            codes[such] = self._code[kinds] * self.kinds.steps[duration, amount][1]
        sums = codes.sum(axis=1) % 2**_CODE_BITS
        return self._order[np.searchsorted(self._sums, sums).clip(0, self.size - 1)]


def terms_of(instance: Instance, amounts: Ints) -> dict[tuple[int, int], Terms]:
    """By type and product, for those whose entry in `amounts` is not 0."""
    pairs = np.argwhere(amounts).tolist()
    return {(z, i): (int(instance.duration_index[z, i]), int(amounts[z, i])) for z, i in pairs}
