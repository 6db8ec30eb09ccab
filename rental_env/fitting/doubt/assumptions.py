"""The same log, fitted with other values for what no log shows."""

from rental_env.fitting.fitter import MODELS, Sources
from rental_env.fitting.notes import Notes
from rental_env.problem import Instance
from rental_env.support import money_style

_NO_PURCHASE = 0.05, 0.5  # far to either side of the usual share
_DEARER_WALK = 2  # as a factor


def under_other_assumptions(sources: Sources) -> dict[str, Instance]:
    """By the condition, in words. What the user gave is taken as known."""
    fitted = sources.fit.instance
    settings = sources.settings
    others = {}
    offers_are_seen = settings.request is not None
    if fitted.has_substitutes and not (settings.gives("no_purchase") or offers_are_seen):
        overbook = (sources.fit.past or fitted).overbook  # as it was when the log was made
        for share in _NO_PURCHASE:
            other = settings.model_copy(update={"no_purchase": share, "overbook": overbook})
            condition = f"{share:.0%} of customers take nothing (--no-purchase)"
            others[condition] = sources.as_asked(
                MODELS[settings.kind](sources.log, other, Notes())[1]
            )
    if fitted.stays and fitted.overbook and not settings.gives("walk_cost"):
        for cost in 0, _DEARER_WALK * fitted.stays.walk_cost:
            changed = with_walk_cost(fitted, cost)
            assert changed.stays
            spelt = f"{changed.stays.walk_cost:{money_style(changed.stays.walk_cost)}}"
            others[f"a walk costs {spelt} a night (--walk-cost)"] = changed
    return others


def with_walk_cost(instance: Instance, cost: float) -> Instance:
    """Or that of the dearest night, if that is more, since a walk must never pay."""
    assert instance.calendar and instance.stays
    dearest = float(instance.fees.max() * instance.stays.rates.max())
    calendar = instance.calendar.model_copy(update={"walk_cost": max(cost, dearest)})
    return instance.replace(calendar=calendar)
