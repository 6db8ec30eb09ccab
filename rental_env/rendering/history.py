"""One episode so far, and its description in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from rental_env.problem import Instance
from rental_env.support import Ints, money_style

_NIGHTS_IN_TEXT = 14


@dataclass(frozen=True)
class CalendarNow:
    day: int
    booked: Ints  # (nights, resources)
    stay: range  # the nights that the last customer asked for
    waiting: range  # and those of the next
    cancelled: int = 0  # at the last step
    walked: int = 0

    def nights_to_show(self, most: int) -> range:
        """From today, unless the last stay would then be out of sight."""
        first = max(self.day, self.stay.stop - most)
        first = min(first, self.stay.start) if self.stay else first
        first = max(min(first, len(self.booked) - most), 0)
        return range(first, min(first + most, len(self.booked)))


@dataclass
class History:
    """One episode so far. The lists start with the reset and gain an entry at each step."""

    instance: Instance
    periods: list[int]
    customers: list[int]
    desks: list[int]
    stocks: list[list[int]]
    revenues: list[float] = field(default_factory=lambda: [0.0])
    offered: list[int] = field(default_factory=list)  # at the last step
    choice: int = -1
    lost: int = 0
    calendar: "CalendarNow | None" = None

    def headline(self) -> str:
        now, revenue = self.periods[-1], self.revenues[-1]
        style = money_style(self.instance.fees.max())
        day = f"Day {self.calendar.day}, period" if self.calendar else "Period"
        return f"{day} {now} of {self.instance.horizon}, revenue {revenue:{style}}"

    def last_step(self) -> str:
        if len(self.periods) < 2:
            return "No offer yet."
        now = self.calendar
        if now and now.cancelled + now.walked:
            return f"{self._last_customer()} Cancelled: {now.cancelled}. Walked: {now.walked}."
        return self._last_customer()

    def _last_customer(self) -> str:
        products = self.instance.products
        z = self.customers[-2]
        desk = self.desks[-2]
        if z < 0:
            return "Nobody came."
        name = self.instance.types[z].name
        if desk >= 0:
            outcome = "was turned away from" if self.lost else "checked in to"
            return f"{name} {outcome} {products[desk].name}."
        if self.calendar:
            nights = len(self.calendar.stay)
            first = self.calendar.stay.start
            stay = f"{nights} nights" if nights > 1 else f"{nights} night"
            name += f", for {stay} from day {first},"
        if self.instance.drivers[z]:
            moved = products[self.choice].name if self.choice >= 0 else ""
            return f"{name} took a unit from {moved}." if moved else f"{name} made no move."
        took = products[self.choice].name if self.choice >= 0 else "nothing"
        lost = f" Sales lost: {self.lost}." if self.lost else ""
        return f"{name} was offered {len(self.offered)} of {len(products)} and chose {took}.{lost}"

    def text(self) -> str:
        lines = [self.instance.name, self.headline(), self.last_step()]
        lines += self._calendar_lines(self.calendar) if self.calendar else self._stock_lines()
        if self.instance.resources and self.offered:
            lines.append(
                f"Offered: {'; '.join(self.instance.products[i].name for i in self.offered)}"
            )
        return "\n".join(lines) + "\n"

    def _stock_lines(self) -> Iterator[str]:
        names = self.instance.resource_names
        width = max(map(len, names))
        for r, capacity in enumerate(self.instance.most_on_hand.tolist()):
            stock, note = self.stocks[-1][r], self.status(r)
            bar = ("#" * -(-20 * stock // max(capacity, 1))).ljust(20, ".")
            yield f"{names[r]:<{width}} {bar} {stock:>3}/{capacity} {note}".rstrip()

    def _calendar_lines(self, now: CalendarNow) -> Iterator[str]:
        nights = now.nights_to_show(_NIGHTS_IN_TEXT)
        names = ["night", *self.instance.resource_names]
        width = max(map(len, names))
        digits = len(str(max(now.booked.max(), nights.stop, 10)))
        rows = [list(nights), *now.booked[nights].T.tolist()]
        ends = ["", *(f" of {units}" for units in self.instance.capacity)]
        for name, row, end in zip(names, rows, ends, strict=True):
            yield f"{name:<{width}} {' '.join(f'{x:>{digits}}' for x in row)}{end}"

    def status(self, resource: int) -> str:
        """Whether a product that uses it was "chosen" or "offered" at the last step."""
        users = self.instance.usage.matrix[:, resource]
        if self.choice >= 0 and users[self.choice]:
            return "chosen"
        return "offered" if users[self.offered].any() else ""
