"""The time that is left before a night, in stages that lengthen with the distance from it.

Time counts back from the end of the day that the night follows. Every night has the same stages.
"""

import numpy as np

from rental_env.problem import Stays
from rental_env.support import Floats


class Countdown:
    """A stage lasts about `coarseness` of the time left: some periods of one day, or whole days.

    Attributes:
        edges: (stages + 1,): the periods left after each stage, from 0 up.
        stage_of: By the periods left.
        asking: (types, ages, stages): the share of a check-in day's requests that are firm and
            come in that stage of the night so many days after check-in.
        show: The same shape: the chance that such a booking stands, from the end of the stage.
    """

    def __init__(self, stays: Stays, coarseness: float) -> None:
        day = stays.periods_per_day
        lead = stays.longest_lead
        ages = np.arange(min(stays.longest_stay, stays.days))
        edges = [0]
        end = (lead + len(ages)) * day
        while (left := edges[-1]) < end:
            length = max(int(left * coarseness), 1)
            whole_days = length >= day and left % day == 0
            length = length // day * day if whole_days else min(length, day - left % day)
            edges.append(min(left + length, end))
        self.edges = np.array(edges)
        self.stage_of = np.arange(len(edges) - 1, dtype=np.int32).repeat(np.diff(edges))
        leads = self.edges / day - ages[:, None]
        later = np.pad((stays.lead * stays.show).cumsum(axis=1), [(0, 0), (1, 0)])
        self.asking: Floats = np.diff([np.interp(leads, range(lead + 2), x) for x in later])
        show = np.pad(stays.show, [(0, 0), (1, 0)], constant_values=1)  # a guest no longer cancels
        self.show: Floats = show[:, np.floor(leads[:, :-1]).astype(int).clip(-1, lead) + 1]

    def __len__(self) -> int:
        return len(self.edges) - 1
