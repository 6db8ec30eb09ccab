"""From what a user names to a suite."""

from typing import Literal

from baselines.experiments.suite.fresh import FreshSuite
from baselines.experiments.suite.real import RealSuite
from baselines.experiments.suite.versions import Suite
from rental_env.support import PathLike

_OWN_SEED = 2000  # of the instances of version 2 that ship


def suite_of(
    version: int | Literal["real"],
    tasks: tuple[str, ...] = (),
    instance_seed: int | None = None,
    data: PathLike | None = None,
) -> Suite:
    if version == "real":
        if instance_seed is not None:
            raise ValueError(
                "the suite real has no other instances; tune on baselines.past_replays(task)"
            )
        return RealSuite(1, tasks, data)
    if data is not None:
        raise ValueError("only the suite real reads data; leave it out, or name that suite")
    if instance_seed is not None and version == 1:
        raise ValueError("version 1 of the suite has no other instances; use v2 (version=2)")
    if instance_seed is None or instance_seed == _OWN_SEED:
        return Suite(version, tasks)
    return FreshSuite(version, tasks, instance_seed)
