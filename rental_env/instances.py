"""Instances as users give them: an object, a dict, a file or a scenario's name."""

import errno
import os
import re
from pathlib import Path

from rental_env.problem import (
    Instance,
    InstanceLike,
    add_drivers,
    read_instance,
    with_menus,
    write_instance,
)
from rental_env.scenarios import SCENARIOS, make_scenario
from rental_env.support import (
    Amount,
    Flag,
    Name,
    PathLike,
    Positive,
    Probability,
    Some,
    checked,
    locate,
    split,
    unknown,
)


class NoSuchInstance(FileNotFoundError, ValueError):
    """Text may name a file or a scenario, so callers expect either error."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = errno.ENOENT


def load_instance(source: InstanceLike) -> Instance:
    """Read and validate an instance. Every call that takes an instance takes what this does.

    Args:
        source: The path of a JSON or TOML file, a dict of the same structure, an `Instance`, or a
            scenario with any options, such as "rental:kappa=3". A file of that name comes first.
            It may be gzipped, or hold one of Topaloglu's airline networks.

    Returns:
        The instance.

    Raises:
        InstanceError: The data is not valid. The message names the field and its value.
        ValueError: A scenario's option is not valid.
        OSError: The file cannot be read, or there is no such file or scenario.
    """
    return named_instance(source, Path()) if isinstance(source, str) else read_instance(source)


def is_scenario(text: str, folder: Path = Path()) -> bool:
    # Path's own test raises for a long name.
    return text.partition(":")[0] in SCENARIOS and not os.path.isfile(folder / text)  # noqa: PTH113


def named_instance(text: str, folder: Path) -> Instance:
    """A scenario, or a file relative to `folder`."""
    if is_scenario(text, folder):
        name, options = split(text)
        return make_scenario(name, **options)
    path = folder / locate(text)
    try:
        return read_instance(path)
    except FileNotFoundError:
        if not re.fullmatch(r"[\w-]+(:.*)?", text):
            raise NoSuchInstance(f"{path}: no such file") from None
    raise NoSuchInstance(
        f"no such file, and {unknown('scenario', text.partition(':')[0], SCENARIOS)}"
    )


def save_instance(instance: InstanceLike, path: PathLike) -> None:
    """Write an instance to a file, which appears whole or not at all.

    Args:
        instance: Anything that `load_instance` takes.
        path: TOML if it ends in .toml, and JSON otherwise.

    Raises:
        InstanceError: The instance holds a Python choice model or offer family.
        ValueError: The path cannot be written.
    """
    write_instance(load_instance(instance), path)


@checked
def price_menu(
    instance: InstanceLike,
    prices: Some[Amount] | dict[str, Some[Amount]],
    sensitivity: Amount | dict[str, Amount],
    *,
    relative: Flag = False,
) -> Instance:
    """Let the seller choose each product's price from a list.

    A product becomes one product for each price. They share its stock, and an offer holds at most
    one of them. Its logit weight is taken to hold at the type's present fee, and at another price
    is multiplied by exp(-sensitivity * (price - fee)).

    Args:
        instance: Anything that `load_instance` takes. Its types must choose by a logit model:
            plain, mixed or nested.
        prices: A list for every product, or lists by product name. Other products stay as they are.
            So do the fees of drivers.
        sensitivity: For each unit of money. One number, or one for each type by its name.
        relative: Read prices as multiples of each type's fee, and sensitivity as for each fee.

    Returns:
        An instance with products such as "car at 40".

    Raises:
        ValueError: A name is unknown, a price is listed twice, or a model has no weights.
    """
    return with_menus(_to_change(instance), prices, sensitivity, relative)


@checked
def with_drivers(
    instance: InstanceLike,
    arrival: Probability | Some[Probability],
    cost: Amount | Some[Some[Amount]],
    periods: Positive | Some[Some[Amount]],
    *,
    to: Some[Name] | None = None,
) -> Instance:
    """Let the seller pay to move units between resources.

    A move is a customer, the driver, who is bound for one resource. A driver takes a unit from
    whichever other resource is offered, at a negative fee. An empty offer makes no move.

    Args:
        instance: Anything that `load_instance` takes, with neither `lead` nor a calendar.
        arrival: The chance that a driver comes in a period, or a list with one for each period. It
            is shared equally among the destinations.
        cost: Of one move. One number, or a table in which `cost[a][b]` is from resource a to b.
        periods: How long a move takes, in the same form. It is rounded, to 1 at least.
        to: The names of the resources that drivers go to. By default all.

    Returns:
        An instance with more types, such as "driver to harbour".

    Raises:
        ValueError: An argument is not valid, or the arrivals of a period would sum to over 1.
    """
    return add_drivers(_to_change(instance), arrival, cost, periods, to)


def _to_change(source: InstanceLike) -> Instance:
    instance = load_instance(source)
    if instance.replay:
        raise ValueError(
            f"{instance.name!r} is a replay, and its rows know of no other prices or drivers"
        )
    return instance
