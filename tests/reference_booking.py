"""The exact optimum with advance booking and automatic check-in, by plain recursion."""

import functools

import numpy as np

from tests.reference import _Rules


def value(instance):
    rules = _Rules(instance)

    @functools.cache
    def before(t, rentals, bookings):
        """A booking is (check-in, product, type), and they lie in the order of booking."""
        total = nothing = check_in(t, rentals, bookings)
        for z, customer in enumerate(instance.types):
            for lead, chance in enumerate(customer.lead[: instance.horizon - t]):
                booked = [(*bookings, (t + lead, i, z)) for i in range(len(instance.products))]
                gains = np.array([check_in(t, rentals, x) for x in booked]) - nothing
                best = max(rules.chances(z, tuple(offer)) @ gains for offer in rules.offers)
                total += instance.arrival[t, z] * chance * best
        return total

    @functools.cache
    def check_in(t, rentals, bookings):
        paid = 0.0
        for due, i, z in bookings:
            if due == t and rules.available(rentals)[i]:
                rentals = (*rentals, (i, z, t))
                paid += instance.fees[z, i]
        if t + 1 == instance.horizon:
            return paid
        later = tuple(booking for booking in bookings if booking[0] > t)
        return paid + sum(p * before(t + 1, out, later) for p, out in rules.still_out(t, rentals))

    return before(0, (), ())
