"""What to do and what it is worth, in a few plain sentences."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from baselines.common import Estimate
from baselines.evaluation.jobs import Done
from rental_env.problem import Instance
from rental_env.support import Floats, money_style

_MOST_CLAUSES, _MOST_NAMES = 5, 3
_NOTICEABLE = 0.01  # a change in the share of a type that is served


def todays_way(instance: Instance) -> str:
    """The policy that stands for it. Nobody makes every move that a driver could."""
    return "greedy" if instance.drivers.any() else "offer-all"


@dataclass(frozen=True)
class Advice:
    """All were played on the same episodes. `rule` is a result of `keep`."""

    instance: Instance
    rule: Done
    today: Done

    @property
    def gains(self) -> bool:
        return _is_sure(self._lead(self.rule.result.revenues, self.today))

    def exceptions(self) -> list[tuple[str, str, str]]:
        """Each type and product that the rule singles out, and what it says of them."""
        return [
            (self.instance.types[z].name, self.instance.products[i].name, self._terms(z, i, level))
            for z, i, level in self._levels()
        ]

    def sentences(self, best: tuple[str, Floats] | None, units: dict[int, Estimate]) -> list[str]:
        """`best` is the name and the revenues of the best policy, if there were others."""
        if self.gains:
            told = [self._rule(), self._gain(), *self._who()]
        else:
            told = [
                f"Today's way is fine: no simple rule earns significantly more than {self._usual}."
            ]
        return told + ([self._best(*best)] if best else []) + ([self._unit(units)] if units else [])

    @property
    def _usual(self) -> str:
        moves = " and making no moves" * bool(self.instance.drivers.any())
        return f"offering everything{moves}"

    @staticmethod
    def _lead(revenues: Floats, other: Done) -> Estimate:
        return Estimate.of(revenues - other.result.revenues)

    def _levels(self) -> Iterator[tuple[int, int, int]]:
        """Those that differ from offering all that a customer might take, and making no move."""
        instance, keep = self.instance, self.rule.details["keep"]
        for z, i in np.argwhere(instance.active).tolist():
            level = keep[instance.types[z].name].get(instance.products[i].name, 0)
            if self._ever(i, level) if instance.drivers[z] else level:
                yield z, i, level

    def _ever(self, i: int, level: int) -> bool:
        return bool(level < self.instance.usage.sellable(self.instance.booking_limit)[i])

    def _terms(self, z: int, i: int, level: int) -> str:
        if self.instance.drivers[z]:
            return f"move one while more than {level:,} are left"
        return f"keep the last {level:,} back" if self._ever(i, level) else "never offer"

    def _rule(self) -> str:
        instance, groups = self.instance, defaultdict[tuple[int, int], list[int]](list)
        for z, i, level in self._levels():
            groups[i, level if self._ever(i, level) else -1].append(z)
        if len(groups) > _MOST_CLAUSES:
            clauses = [
                f"Follow the {sum(map(len, groups.values()))} exceptions in the rule's table."
            ]
        else:
            clauses = [
                x for (i, level), types in groups.items() for x in self._clauses(i, level, types)
            ]
        if instance.drivers.any():
            clauses.append(
                f"Otherwise offer everything, and make no {'other ' * bool(groups)}moves."
            )
        elif instance.exclusive:
            clauses.append("Of a product's prices, offer the lowest that this allows.")
        else:
            clauses.append("Offer everything else." if groups else "Offer everything.")
        if instance.calendar and groups:
            clauses.append("Count what is left on the fullest night of the stay.")
        if instance.calendar and instance.calendar.overbook:
            share = self.rule.details["overbook"]
            more = f"Overbook by up to {100 * share:.3g}%, and count those units as left."
            clauses.append(more if share else "Do not overbook.")
        return " ".join(clauses)

    def _clauses(self, i: int, level: int, types: list[int]) -> Iterator[str]:
        instance, product = self.instance, f'"{self.instance.products[i].name}"'
        riders = [instance.types[z].name for z in types if not instance.drivers[z]]
        if riders:
            what = product if level < 0 else f"the last {f'{level:,} ' * (level > 1)}{product}"
            yield f"Do not offer {what} to {_listed(riders, 'or', len(riders))}."
        if drivers := [instance.types[z].name for z in types if instance.drivers[z]]:
            when = f", while it has more than {level:,}" * (level > 0)
            yield f"Let {_listed(drivers, 'or', len(drivers))} take a unit from {product}{when}."

    def _amount(self, lead: Estimate, of: Done) -> str:
        """Money and per cent, with the interval."""
        whole, margin = of.result.mean, lead.margin or 0.0
        style = money_style(max(abs(whole), abs(lead.mean)))
        style = ",.0f" if abs(lead.mean) >= 100 else style
        if whole <= 0:
            return f"{lead.mean:{style}} more (95% interval: ± {margin:{style}})"
        low, high = ((lead.mean + x) / whole for x in (-margin, margin))
        shares = ".1%" if lead.mean >= 0.005 * whole else ".2%"
        return (
            f"{lead.mean:{style}} more, or {lead.mean / whole:{shares}}"
            f" (95% interval: {low:{shares}} to {high:{shares}})"
        )

    def _gain(self) -> str:
        lead = self._lead(self.rule.result.revenues, self.today)
        return (
            f"Over {_span(self.instance)}, that earns {self._amount(lead, self.today)}, against"
            f" {self._usual}. This is the mean of {lead.samples:,} simulations that the search for"
            " the rule never saw."
        )

    def _who(self) -> Iterator[str]:
        before, after = self.today.result.operations, self.rule.result.operations
        assert before and after
        change = np.nan_to_num(after.served - before.served)

        def shares(sign: int) -> str:
            order = np.argsort(-sign * change * before.customers, kind="stable")
            found = [
                f'"{self.instance.types[z].name}" ({after.served[z]:.0%} are served, against'
                f" {before.served[z]:.0%})"
                for z in order
                if sign * change[z] >= _NOTICEABLE
            ]
            return _listed(found, "and", _MOST_NAMES, quote=False)

        fewer, more = shares(-1), shares(1)
        lost = (
            f"It turns away more of {fewer}." if fewer else "It turns nobody away noticeably more."
        )
        yield lost + f" It serves more of {more}." * bool(more)

    def _best(self, name: str, revenues: Floats) -> str:
        base, what = (self.rule, "the rule") if self.gains else (self.today, "that")
        if not _is_sure(lead := self._lead(revenues, base)):
            return f"No policy that was tried earns significantly more than {what}."
        return (
            f"The best policy, {name}, needs software. Against {what}, it would earn"
            f" {self._amount(lead, base)}."
        )

    def _unit(self, units: dict[int, Estimate]) -> str:
        r, names = max(units, key=lambda r: units[r].mean), self.instance.resource_names
        among = f" of the {len(units)} that were simulated" * (len(units) < len(names))
        if not _is_sure(units[r]):
            return f"No unit{among} would bring significantly more if you added one."
        style = ",.0f" if units[r].mean >= 100 else money_style(units[r].mean)
        return (
            f'The unit most worth adding{among} is one more "{names[r]}". It would bring'
            f" {units[r].mean:{style}} ± {units[r].margin or 0:{style}} over"
            f" {_span(self.instance)}, before its own cost."
        )


def _is_sure(lead: Estimate) -> bool:
    return lead.margin is not None and lead.mean > lead.margin


def _listed(names: Sequence[str], word: str, most: int, quote: bool = True) -> str:
    shown = [f'"{name}"' if quote else name for name in names[:most]]
    shown += [f"{len(names) - most} more"] * (len(names) > most)
    return f"{', '.join(shown[:-1])} {word} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def _span(instance: Instance) -> str:
    if instance.calendar:
        count, unit = float(instance.calendar.days), "day"
    elif instance.period_seconds:
        hours = instance.horizon * instance.period_seconds / 3600
        count, unit = (round(hours / 24), "day") if hours > 48 else (float(f"{hours:.2g}"), "hour")
    else:
        count, unit = instance.horizon, "period"
    return f"{count:,.10g} {unit}{'s' * (count != 1)}"
