"""One episode so far, and its description in words."""

from dataclasses import dataclass, field

from rental_env.problem import Instance
from rental_env.support import money_style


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

    def headline(self) -> str:
        now, revenue = self.periods[-1], self.revenues[-1]
        style = money_style(self.instance.fees.max())
        return f"Period {now} of {self.instance.horizon}, revenue {revenue:{style}}"

    def last_step(self) -> str:
        if len(self.periods) < 2:
            return "No offer yet."
        products, z, desk = self.instance.products, self.customers[-2], self.desks[-2]
        if z < 0:
            return "Nobody came."
        name = self.instance.types[z].name
        if desk >= 0:
            outcome = "was turned away from" if self.lost else "checked in to"
            return f"{name} {outcome} {products[desk].name}."
        took = products[self.choice].name if self.choice >= 0 else "nothing"
        lost = f" Sales lost: {self.lost}." if self.lost else ""
        return f"{name} was offered {len(self.offered)} of {len(products)} and chose {took}.{lost}"

    def text(self) -> str:
        names = self.instance.resource_names
        width, lines = max(map(len, names)), [self.instance.name, self.headline(), self.last_step()]
        for r, capacity in enumerate(self.instance.capacity.tolist()):
            stock, note = self.stocks[-1][r], self.status(r)
            bar = ("#" * -(-20 * stock // max(capacity, 1))).ljust(20, ".")
            lines.append(f"{names[r]:<{width}} {bar} {stock:>3}/{capacity} {note}".rstrip())
        if self.instance.resources and self.offered:
            lines.append(
                f"Offered: {'; '.join(self.instance.products[i].name for i in self.offered)}"
            )
        return "\n".join(lines) + "\n"

    def status(self, resource: int) -> str:
        """Whether a product that uses it was "chosen" or "offered" at the last step."""
        users = self.instance.usage.matrix[:, resource]
        if self.choice >= 0 and users[self.choice]:
            return "chosen"
        return "offered" if users[self.offered].any() else ""
