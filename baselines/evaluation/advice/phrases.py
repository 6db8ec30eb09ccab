"""What all advice says in the same way."""

import numpy as np

from baselines.evaluation.advice.rule import listed, overbooking_in_words
from baselines.policies import Evaluation
from rental_env.problem import Instance
from rental_env.support import money_style

_MOST_NAMES = 3
_NOTICEABLE = 0.01  # a change in the share of a type that is served
_NOTICEABLE_WALKS = 0.05  # guests an episode
_WHOLE_MONEY = 100  # from which an amount needs no decimals


def amount_style(amount: float, typical: float) -> str:
    """The format for an amount of money, beside others of the `typical` size."""
    return ",.0f" if abs(amount) >= _WHOLE_MONEY else money_style(typical)


def todays_way_in_words(instance: Instance) -> str:
    if instance.drivers.any():
        return "offering everything and making no moves"
    words = "offering everything"
    if instance.exclusive:
        words += " at its highest price"
    if instance.overbook:
        words += f" and overbooking by up to {overbooking_in_words(instance, instance.overbook)}"
    return words


def who_is_served(instance: Instance, today: Evaluation, rule: Evaluation) -> str:
    before = today.operations
    after = rule.operations
    assert before and after
    change = np.nan_to_num(after.served - before.served)

    def shares(sign: int) -> str:
        order = np.argsort(-sign * change * before.customers, kind="stable")
        found = [
            f'"{instance.types[z].name}" ({after.served[z]:.0%} are served, against'
            f" {before.served[z]:.0%})"
            for z in order
            if sign * change[z] >= _NOTICEABLE
        ]
        return listed(found, "and", _MOST_NAMES)

    fewer = shares(-1)
    more = shares(1)
    text = "It turns nobody away noticeably more."
    if fewer:
        text = f"It turns away more of {fewer}."
    if more:
        text += f" It serves more of {more}."
    now, then = (x.figures.get("walked") or 0.0 for x in (after, before))
    if max(now, then) >= _NOTICEABLE_WALKS:
        text += f" It walks {now:,.1f} guests, against {then:,.1f}."
    return text


def span_in_words(instance: Instance, times: float = 1) -> str:
    """The time that an episode covers, or so many times that."""
    if instance.calendar:
        count = float(round(times * instance.calendar.days))
        unit = "day"
    elif instance.period_seconds:
        hours = times * instance.horizon * instance.period_seconds / 3600
        count, unit = (round(hours / 24), "day") if hours > 48 else (float(f"{hours:.2g}"), "hour")
    else:
        count = round(times * instance.horizon)
        unit = "period"
    return f"1 {unit}" if count == 1 else f"{count:,.10g} {unit}s"
