"""Slow, plain answers for a calendar, read from the instance's file and not from its arrays.

A booking is (type, product, check-in day, nights).
"""

import functools
import itertools
import math

import numpy as np

from tests import reference


class Hotel:
    def __init__(self, instance):
        self.instance, self.terms = instance, instance.to_dict()["calendar"]
        self.types, self.uses = instance.to_dict()["types"], reference.uses(instance)
        self.capacity = np.array([x.capacity for x in instance.resources or instance.products])
        self.limit = np.floor(self.capacity * (1 + self.terms["overbook"]) + 1e-9)
        self.first_day = 1 - max(len(z["lead"]) for z in self.types)
        self.nights = self.terms["days"] + max(len(z["nights"]) for z in self.types) - 1

    def day(self, period):
        return self.first_day + period // self.terms["periods_per_day"]

    def factor(self, check_in, nights):
        rates = np.atleast_1d(self.terms.get("rates", 1))
        return sum(rates[min(n, len(rates) - 1)] for n in range(check_in, check_in + nights))

    def fee(self, booking):
        z, i, *stay = booking
        return self.types[z]["fees"][i] * self.factor(*stay)

    def cancels(self, booking, day):
        chances, ahead = self.types[booking[0]].get("cancel", []), booking[2] - day
        return chances[ahead] if ahead < len(chances) else 0

    def stands(self, booking, day):
        return math.prod(1 - self.cancels(booking, s) for s in range(day, booking[2] + 1))

    def requests(self, day):
        """The chance of each (type, check-in day, nights) in one period."""
        chances = {}
        for z, own in enumerate(self.types):
            expected = np.broadcast_to(own["requests"], self.terms["days"])
            for (ahead, p), (k, q) in itertools.product(
                *map(enumerate, (own["lead"], own["nights"]))
            ):
                if 0 <= day + ahead < len(expected) and p * q:
                    rate = expected[day + ahead] * p * q
                    chances[z, day + ahead, k + 1] = rate / self.terms["periods_per_day"]
        return chances

    def calendar(self, bookings, weights=None):
        units = np.zeros((self.nights, len(self.capacity)))
        for k, (_, i, check_in, nights) in enumerate(bookings):
            units[check_in : check_in + nights] += self.uses[i] * (weights[k] if weights else 1)
        return units

    def room(self, bookings, check_in, nights, limit):
        return (limit - self.calendar(bookings)[check_in : check_in + nights].max(axis=0)).clip(0)

    def check_in(self, guests, arriving):
        """The guests after these have come in turn, and what those who are walked cost."""
        cost = 0
        for booking in arriving:
            if (self.room(guests, *booking[2:], self.capacity) >= self.uses[booking[1]]).all():
                guests = (*guests, booking)
            else:
                cost += self.terms["walk_cost"] * booking[3]
        return guests, cost

    def value(self, rule="optimal"):
        """The exact expected revenue of "optimal", "greedy", or "reckless", which overbooks."""
        instance, offers = self.instance, reference.feasible_offers(self.instance)
        chances = [[reference.probabilities(z.choice, o) for o in offers] for z in instance.types]
        limit = self.capacity if rule == "greedy" else self.limit

        @functools.cache
        def before(t, open_, guests):
            if self.day(t) == self.terms["days"]:
                return 0.0
            total = nothing = after(t, open_, guests)
            for (z, *stay), p in self.requests(self.day(t)).items():
                fits = (self.room(open_ + guests, *stay, limit) >= self.uses).all(axis=1)
                fees, gains = np.zeros((2, len(fits)))
                for i in np.flatnonzero(fits).tolist():
                    fees[i] = self.fee((z, i, *stay))
                    gains[i] = fees[i] + after(t, (*open_, (z, i, *stay)), guests) - nothing
                allowed = [q for o, q in zip(offers, chances[z], strict=True) if fits[o].all()]
                judge = gains if rule == "optimal" else fees
                total += p * max(allowed, key=lambda q: q @ judge) @ gains
            return total

        @functools.cache
        def after(t, open_, guests):
            day, total = self.day(t), 0.0
            if self.day(t + 1) == day:
                return before(t + 1, open_, guests)
            for gone in itertools.product([False, True], repeat=len(open_)):
                pairs = list(zip(open_, gone, strict=True))
                p = math.prod(abs((not g) - self.cancels(b, day)) for b, g in pairs)
                if p:
                    left = [b for b, g in pairs if not g]
                    now, cost = self.check_in(guests, [b for b in left if b[2] == day])
                    now = tuple(sorted(b for b in now if b[2] + b[3] > day + 1))
                    later = before(t + 1, tuple(b for b in left if b[2] > day), now)
                    total += p * (later - cost - sum(self.fee(b) for b, g in pairs if g))
            return total

        if instance.start is None:
            return before(0, (), ())
        types, products = ([x.name for x in own] for own in (instance.types, instance.products))
        held = [
            (types.index(x.type), products.index(x.product), x.check_in, x.nights)
            for x in instance.start
        ]
        open_ = tuple(b for b in held if b[2] >= 0)
        guests = tuple((z, i, 0, day + nights) for z, i, day, nights in held if day < 0)
        first = -self.first_day * self.terms["periods_per_day"]
        return sum(map(self.fee, open_)) + before(first, open_, guests)

    def dual_value(self, prices):
        """The bound that weak duality gives at these prices of a unit, by night and room type."""
        assert (prices >= 0).all()
        offers, total = reference.feasible_offers(self.instance), prices.sum(axis=0) @ self.capacity
        chances = [
            [reference.probabilities(z.choice, o) for o in offers] for z in self.instance.types
        ]
        for day in range(self.first_day, self.terms["days"]):
            for (z, d, k), p in self.requests(day).items():
                firm = p * self.terms["periods_per_day"] * self.stands((z, 0, d, k), day)
                fees = np.array([self.fee((z, i, d, k)) for i in range(len(self.uses))])
                total += firm * max(chances[z] @ (fees - self.uses @ prices[d : d + k].sum(axis=0)))
        return total

    def as_network(self):
        """The same LP in format 2: a resource for each room and night, a type for each stay."""
        instance, demand, n = self.instance, {}, len(self.uses)
        for day in range(self.first_day, self.terms["days"]):
            for (z, d, k), p in self.requests(day).items():
                firm = p * self.terms["periods_per_day"] * self.stands((z, 0, d, k), day)
                demand[z, d, k] = demand.get((z, d, k), 0) + firm
        stays, horizon = sorted({key[1:] for key in demand}), math.ceil(sum(demand.values()))
        rooms = range(len(self.capacity))

        def placed(values, stay):
            return np.kron([x == stay for x in stays], values)

        names = [p.name for p in instance.products]
        return {
            "horizon": horizon,
            "max_offer": instance.max_offer,
            "resources": [
                {"name": f"{r}/{night}", "capacity": self.capacity[r]}
                for r, night in itertools.product(rooms, range(self.nights))
            ],
            "products": [
                {
                    "name": f"{names[i]}/{d}/{k}",
                    "uses": {
                        f"{r}/{night}": self.uses[i, r]
                        for r, night in itertools.product(rooms, range(d, d + k))
                        if self.uses[i, r]
                    },
                }
                for (d, k), i in itertools.product(stays, range(n))
            ],
            "exclusive": [
                [f"{name}/{d}/{k}" for name in group]
                for (d, k), group in itertools.product(stays, instance.exclusive or ())
            ],
            "types": [
                {
                    "name": f"{z}/{d}/{k}",
                    "arrival": firm / horizon,
                    "fees": placed([self.fee((z, i, d, k)) for i in range(n)], (d, k)),
                    "choice": self.types[z]["choice"]
                    | {"weights": placed(self.types[z]["choice"]["weights"], (d, k))},
                    "duration": {"kind": "never"},
                }
                for (z, d, k), firm in demand.items()
            ],
        }
