"""From the keyword arguments of `gym.make` to a simulator."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from rental_env.engine import Simulator, difference_in_shape
from rental_env.instances import load_instance
from rental_env.problem import BOOKING, DATED, ONE_WAY, WALK_IN, ByKind, Instance, InstanceLike
from rental_env.scenarios import SPLITS, Generator, make_scenario
from rental_env.support import check_options, check_whole, derive_seed, unknown

# The environment that takes any instance of each kind.
ID_OF_KIND = ByKind(
    "an environment id",
    {
        WALK_IN: "RentalAssortment-v0",
        BOOKING: "RentalBooking-v0",
        DATED: "DatedReservations-v0",
        ONE_WAY: "RentalAssortment-v0",
    },
)
_KEY_OF_KIND = {BOOKING: "`lead`", DATED: "a `calendar`", ONE_WAY: "`returns_to`"}
_FOR_ANY_INSTANCE = (
    "observation",
    "substitution",
    "check_in",
    "render_mode",
    "with_offer",
    "skip_idle",
)


def keywords_for(instance: Instance, *others: Instance) -> dict[str, Any]:
    """Those with which either class of environment plays these instances, as their id would."""
    return {
        "instance": [instance, *others] if others else instance,
        "booking": instance.kind == BOOKING,
        "dated": instance.kind == DATED,
    }


@dataclass(frozen=True)
class _Variant:
    """What an environment makes of any instance."""

    kind: str
    substitution: str | None
    check_in: str | None

    def __call__(self, source: InstanceLike) -> Instance:
        instance = load_instance(source)
        if self.kind == BOOKING and instance.kind == WALK_IN:
            types = [{**dict(customer), "lead": [1.0]} for customer in instance.types]
            instance = instance.replace(types=types)
        if ID_OF_KIND[instance.kind] != ID_OF_KIND[self.kind]:
            has = _KEY_OF_KIND.get(instance.kind)
            why = f"{has}, which this environment would ignore" if has else instance.kind
            raise ValueError(f"{instance.name!r} has {why}; use {ID_OF_KIND[instance.kind]}")
        return instance.with_rules(self.substitution, self.check_in)


@dataclass(frozen=True)
class _Redraw:
    generator: Generator
    variant: _Variant
    seeds: range

    def __call__(self, key: int) -> Instance:
        seed = self.seeds[derive_seed("instance", key) % len(self.seeds)]
        return self.variant(self.generator(instance_seed=seed))


@dataclass(frozen=True)
class _OneOf:
    instances: list[Instance]

    def __post_init__(self) -> None:
        if not self.instances:
            raise ValueError("instance: the list is empty")
        for other in self.instances:
            if what := difference_in_shape(self.instances[0], other):
                raise ValueError(f"instance: all in the list must have the same {what}")

    def __call__(self, key: int) -> Instance:
        return self.instances[derive_seed("instance", key) % len(self.instances)]


def make_simulator(
    copies: int,
    instance: InstanceLike | list[InstanceLike] | Generator | None = None,
    scenario: str = "rental",
    observation: str = "compact",
    booking: bool = False,
    substitution: str | None = None,
    check_in: str | None = None,
    copies_per_instance: int = 1,
    dated: bool = False,
    skip_idle: bool = False,
    **options: Any,
) -> Simulator:
    kind = BOOKING if booking else WALK_IN
    variant = _Variant(DATED if dated else kind, substitution, check_in)
    simulator = partial(
        Simulator, copies=copies, observation=observation, decisions_only=bool(skip_idle)
    )
    if instance is not None and not callable(instance):
        check_options("an environment with `instance`", options, _FOR_ANY_INSTANCE)
        if not isinstance(instance, list | tuple):
            return simulator(variant(instance))
        one_of = _OneOf([variant(each) for each in instance])
        return simulator(one_of.instances[0], redraw=one_of, among=one_of.instances)
    generator: Generator = partial(make_scenario, scenario) if instance is None else instance
    split = options.get("instance_seed")
    if not isinstance(split, str):
        return simulator(variant(generator(**options)))
    if split not in SPLITS:
        raise ValueError(unknown("instance_seed", split, SPLITS))
    redraw = _Redraw(partial(generator, **options), variant, SPLITS[split])
    sharing = check_whole("copies_per_instance", copies_per_instance, least=1)
    return simulator(redraw(0), redraw=redraw, sharing=sharing)
