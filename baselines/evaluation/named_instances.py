"""Instances that go with the one that is played: fresh ones to train on, and a forecast."""

import inspect
from collections.abc import Callable

from rental_env.engine import difference_in_shape
from rental_env.instances import is_scenario, load_instance
from rental_env.problem import Instance, InstanceLike
from rental_env.scenarios import SCENARIOS, make_scenario
from rental_env.support import split


def generator_from(
    spec: str, substitution: str | None, check_in: str | None
) -> Callable[..., Instance]:
    """A scenario with options, as a function of `instance_seed`."""
    name, options = split(spec) if is_scenario(spec) else ("", {})
    if not name or "instance_seed" not in inspect.signature(SCENARIOS[name]).parameters:
        raise ValueError(f"fresh instances need a scenario that takes instance_seed (got {spec!r})")
    if "instance_seed" in options:
        raise ValueError(
            f"fresh instances draw their own seeds, so take instance_seed out of {spec!r}"
        )

    def generate(instance_seed: int) -> Instance:
        instance = make_scenario(name, **options, instance_seed=instance_seed)
        return instance.with_rules(substitution, check_in)

    return generate


def forecast_for(instance: Instance, spec: InstanceLike) -> Instance:
    """An instance to plan on, under the rules of the one that is played."""
    forecast = load_instance(spec).without_rows
    if forecast.kind == instance.kind:
        forecast = forecast.with_rules(instance.substitution, instance.check_in)
        if forecast.own_fees != instance.own_fees:
            forecast = forecast.replace(own_fees=instance.own_fees)
    what = difference_in_shape(forecast, instance)
    for field_name in "products", "types":
        ours, theirs = ([x.name for x in getattr(one, field_name)] for one in (instance, forecast))
        if ours != theirs and set(ours) & set(theirs):
            what = what or f"{field_name} or their order"
    if what:
        raise ValueError(
            f"the forecast {forecast.name!r} differs from {instance.name!r} in its {what};"
            " `fit --like` gives two logs one shape"
        )
    return forecast
