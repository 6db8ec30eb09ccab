"""How much of each part an episode's state needs, for each kind of instance."""

from typing import NamedTuple

import numpy as np

from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance
from rental_env.support import Ints


class Sizes(NamedTuple):
    """A part that a kind lacks has a size of 0."""

    rentals: Ints  # (products,): the slots of each one's pool.
    pools: Ints  # (products,): whose slots its rentals take
    leads: int = 0  # the longest lead time plus 1, with advance booking
    reservations: int = 0  # the most that can be open at once, with a calendar
    nights: int = 0  # of that calendar
    days: int = 0  # on which its requests come


def _of_walk_in(instance: Instance) -> Sizes:
    rentals = np.clip(instance.most_out, 1, instance.most_customers)
    return Sizes(rentals, pools=np.arange(len(rentals)))


def _of_advance_booking(instance: Instance) -> Sizes:
    longest = max(len(lead.pmf) for lead in instance.leads)
    return _of_walk_in(instance)._replace(leads=min(longest, instance.horizon))


def _of_a_calendar(instance: Instance) -> Sizes:
    """Each check-in night in reach may be booked to its limit."""
    stays, products = instance.stays, len(instance.products)
    assert stays
    bookable = instance.booking_limit.sum() * stays.ahead + len(instance.start or ())
    return Sizes(
        rentals=np.zeros(products, np.int64),
        pools=np.arange(products),
        reservations=int(np.clip(bookable, 1, instance.most_customers)),
        nights=stays.all_nights,
        days=stays.all_days,
    )


def _of_trips(instance: Instance) -> Sizes:
    """Any product may have the whole fleet out, so all share one pool."""
    rentals = np.zeros(len(instance.products), np.int64)
    rentals[0] = np.clip(instance.capacity.sum(), 1, instance.most_customers)
    return Sizes(rentals, pools=np.zeros_like(rentals))


_SIZES = ByKind(
    "the state of an episode",
    {
        WALK_IN: _of_walk_in,
        BOOKING: _of_advance_booking,
        DATED: _of_a_calendar,
        ONE_WAY: _of_trips,
    },
)


def sizes_of(instance: Instance) -> Sizes:
    return _SIZES.of(instance)(instance)
