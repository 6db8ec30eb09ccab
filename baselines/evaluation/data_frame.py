"""`baselines.compare`: the table of the command, as a DataFrame."""

from typing import TYPE_CHECKING, Any

from baselines.evaluation.comparison import Comparison
from baselines.evaluation.lineup import Lineup
from baselines.evaluation.named_instances import forecast_for
from baselines.evaluation.own_code import forgetting_imports
from rental_env.instances import load_instance
from rental_env.problem import InstanceLike
from rental_env.support import Flag, Positive, Seed, checked

if TYPE_CHECKING:
    import pandas


@checked
@forgetting_imports()
def compare(
    instance: InstanceLike = "rental",
    policies: Any = "default",
    episodes: Positive | None = None,
    seed: Seed = 0,
    *,
    substitution: str | None = None,
    check_in: str | None = None,
    lagrangian: Flag = True,
    forecast: InstanceLike | None = None,
) -> "pandas.DataFrame":
    """Run policies on the same customers, and rank them against the LP bound.

    Args:
        instance: An `Instance`, a dict, a path, or a scenario such as "rental:kappa=3".
        policies: A list of anything that `evaluate` takes, or a dict of them by the names to
            show. "default" stands for all the quick baselines that apply.
        episodes: By default 1,000, and 200 under forecast error. A large instance gets fewer.
        seed: Picks the episodes, and is given to each policy that takes a seed.
        substitution: In place of the instance's own.
        check_in: In place of the instance's own.
        lagrangian: Whether to add that tighter bound, where it applies and takes seconds.
        forecast: Another instance of the same shape, which the policies are built on and observe.

    Returns:
        The table of `rental-env compare --csv`, best first: each policy's `name`, `mean` revenue
        with its `stderr` and 95% `margin`, its `ratio` to the `bound` with a
        `ratio_margin`, whether it is a `yardstick` that sees hidden state, its paired `difference`
        from the best, and its `details`. `above_bound` marks a mean that is further above the bound
        than luck explains. With a `lagrangian` bound, there is a
        `lagrangian_ratio`. `utilisation` and `sold_out` are lists by resource, and `served` by
        type. Advance booking adds the bookings `lost` in an episode, and a calendar adds the
        `occupancy`, the `nightly_rate`, and the bookings `cancelled` and `walked`. Drivers add
        the `moves` and their `move_cost`.
        `attrs["skipped"]` says which defaults did not apply, and `attrs["resources"]` what
        one more unit of each is worth. With `keep`, `attrs["advice"]` is what to do, in sentences.

    Raises:
        NotApplicable: A policy that was asked for by name does not apply.
        ValueError: A name, an option or the instance is not valid.
    """
    import pandas  # slow to import

    problem = load_instance(instance).with_rules(substitution, check_in)
    told = None if forecast is None else forecast_for(problem, forecast)
    lineup = Lineup.of(policies, problem, told)
    comparison = Comparison.run(problem, lineup, episodes, seed, lagrangian, told)
    table = pandas.DataFrame(comparison.table())
    table = table.sort_values("mean", ascending=False, kind="stable", ignore_index=True)
    table.attrs["skipped"] = comparison.skipped
    table.attrs["advice"] = comparison.sentences()
    table.attrs["resources"] = comparison.resources()
    return table
