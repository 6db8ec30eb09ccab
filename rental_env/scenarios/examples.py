"""The paper's two hard examples. Each has one unit, which every customer takes if it is offered."""

from typing import Annotated

from pydantic import Field

from rental_env.problem import Instance
from rental_env.support import Horizon, Probability, checked

_UNIT = [{"name": "unit", "capacity": 1}]
_TAKES_IT = {"model": "mnl", "weights": [1.0], "outside": 0.0}


@checked
def hard_online(eps: Annotated[Probability, Field(ge=1e-6)] = 0.1) -> Instance:
    """The LP is 2 - eps, yet no online policy expects more than 1."""
    keeps_it = {"choice": _TAKES_IT, "duration": {"kind": "never"}}
    return Instance(
        name=f"hard-online:eps={eps:g}",
        horizon=2,
        products=_UNIT,
        types=[
            {"name": "sure", "arrival": [1.0, 0.0], "fees": [1.0], **keeps_it},
            {"name": "rare", "arrival": [0.0, eps], "fees": [1 / eps], **keeps_it},
        ],
    )


@checked
def hard_offline(horizon: Horizon = 8) -> Instance:
    """The LP is 2 - 2^(1 - T), yet knowing all durations earns (T + 1) / 2."""
    renter = {"name": "renter", "arrival": 1.0, "fees": [1.0], "choice": _TAKES_IT}
    return Instance(
        name=f"hard-offline:horizon={horizon}",
        horizon=horizon,
        products=_UNIT,
        types=[{**renter, "duration": {"kind": "table", "pmf": [0.5]}}],
    )
