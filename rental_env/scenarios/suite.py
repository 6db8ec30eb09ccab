"""The tasks of `rental-env suite`. A change to any of them needs a new version."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rental_env.problem import Instance
from rental_env.scenarios import hotel, paper, shared, synthetic, uncertain
from rental_env.support import unknown

SUITE = "rental-suite-v1"
_SEED = 1000  # a test seed, which training on fresh instances never meets


class Task(NamedTuple):
    kind: str
    make: Callable[[], Instance]
    episodes: int = 1000


TASKS = {
    "rental": Task("returns", partial(paper.rental, instance_seed=_SEED)),
    "tight": Task("returns", partial(paper.rental, kappa=3, capacity=5, instance_seed=_SEED)),
    "retail": Task("no returns", partial(paper.retail, instance_seed=_SEED)),
    "network": Task("no returns", partial(shared.network, instance_seed=_SEED)),
    "general-choice": Task(
        "choice and prices", partial(synthetic.general_choice, instance_seed=_SEED)
    ),
    "pricing": Task("choice and prices", partial(shared.pricing, instance_seed=_SEED)),
    "booking": Task("booking", synthetic.hotel_upgrades),
    "uncertain-rental": Task(
        "forecast error", partial(uncertain.uncertain_rental, instance_seed=_SEED), 400
    ),
    "uncertain-pricing": Task(
        "forecast error", partial(uncertain.uncertain_pricing, instance_seed=_SEED), 400
    ),
    "large": Task("real sizes", partial(synthetic.large, instance_seed=_SEED), 200),
    "hotel": Task("real sizes", hotel.hotel_v1, 200),
}


def suite(task: str = "rental") -> Instance:
    """One task of `rental-env suite`, to train or compare on."""
    if task not in TASKS:
        raise ValueError(unknown("task", task, TASKS))
    return TASKS[task].make()
