"""Many copies of the dynamics behind a checked Python face."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rental_env.engine import transition
from rental_env.engine.actions import action_masks, action_width, read_action
from rental_env.engine.draws import next_keys, seed_word
from rental_env.engine.info import CHOSEN, info_keys
from rental_env.engine.observing import Observation, Observer, View, count_offers
from rental_env.engine.sizes import sizes_of
from rental_env.engine.state import (
    WINDOWS,
    Bookings,
    Reservations,
    State,
    copied,
    empty_state,
    mean_customers,
    no_bookings,
    no_reservations,
    with_room_for_ties,
)
from rental_env.engine.tables import believing, build_tables, difference_in_shape, tables_of
from rental_env.engine.truth import true_tables
from rental_env.problem import WALK_IN, Instance, batch_probabilities, fee_levels
from rental_env.support import (
    Array,
    Bools,
    Floats,
    Ints,
    Specialised,
    stop_interpreting,
)

_FEW_COPIES = 8  # more are too slow to interpret
_SPARSE = 0.7
_PARTS = "state", "bookings", "reservations"


class Rentals(NamedTuple):
    """Each field has an entry for each rental."""

    copy: Ints
    type: Ints  # or -1 if the instance's `start` holds it
    product: Ints
    start: Ints
    due: Ints  # may lie far beyond the horizon
    to: Ints  # the resource where it ends, or -1 for its own


class Simulator:
    """Both environments, and every policy that looks ahead, step one of these.

    With `redraw`, each episode runs on the instance that it makes from the episode's key.
    Up to `sharing` neighbours that start together take the instance of the first.
    If it only picks `among` some instances of one shape, their tables are built just once.
    With `forecast`, observations are made from that, though the episodes run on `instance`.
    With `decisions_only`, each reset and step plays on until somebody waits to be served.
    """

    # In one that an earlier release pickled.
    decisions_only = False
    _among: Sequence[Instance] = ()

    def __init__(
        self,
        instance: Instance,
        copies: int,
        observation: str = "compact",
        redraw: Callable[[int], Instance] | None = None,
        sharing: int = 1,
        forecast: Instance | None = None,
        journal: bool = False,
        decisions_only: bool = False,
        among: Sequence[Instance] = (),
    ) -> None:
        self.decisions_only = decisions_only
        self._among = among
        self.copies = copies
        self.observation = observation
        self.redraw = redraw
        self._sharing, self._forecast = sharing, forecast
        self.state = empty_state(instance, copies, observation == "history", journal)
        self.bookings = no_bookings(instance, copies)
        self.reservations = no_reservations(
            instance, copies, expected=observation in ("forecast", "history")
        )
        self.instances = [instance] * (copies if redraw else 1)
        self._tabulate()
        self._bind()

    def _tabulate(self) -> None:
        """Build all that follows from the instances. It never changes, so copies share it."""
        if self.copies > _FEW_COPIES:
            stop_interpreting()
        distinct = list({id(x): x for x in self._among or self.instances}.values())
        self._distinct = distinct
        self._number_instances()
        self.state = with_room_for_ties(self.state, distinct)
        self._as_forecast = build_tables(distinct) if self.redraw else tables_of(distinct[0])
        told = [self._forecast] if self._forecast else distinct
        tables, self._told_choices = tables_of(told[0]) if self._forecast else self._as_forecast
        self._as_forecast = believing(self._as_forecast[0], tables), self._as_forecast[1]
        self._observer = Observer(self.observation, told, tables, self.state, self.bookings)
        self._told_levels = _fee_levels_by(self._forecast, distinct[0])
        self._draw_truths()

    def _number_instances(self) -> None:
        number = {id(x): k for k, x in enumerate(self._distinct)}
        self.state.instance[:] = [number[id(x)] for x in self.instances]

    def _draw_truths(self) -> None:
        self._tables, self._choices = true_tables(
            *self._as_forecast, self._distinct, self.state.instance, self.state.key
        )

    def _bind(self) -> None:
        """Make scratch arrays, and look up the kernels for this state."""
        n = len(self._tables.uses)
        width = action_width(self.instances[0])
        self.action_shape = (self.copies, width)
        self._bits = np.zeros(self.copies * width, dtype=bool)
        self.shown = np.zeros((self.copies, n), dtype=bool)  # the last offers, as trimmed
        work = np.zeros((3, self.copies), dtype=np.int32)
        draws = np.zeros(self.copies)
        self._seen = self.state, self.bookings, self.reservations
        self._parts = *self._seen, work, draws  # which every kernel takes
        self.info_keys = info_keys(self.instances[0])
        self._offers = self._bits.reshape(self.action_shape), self.shown, np.zeros(n)
        arguments = self._tables, *self._parts, self._choices, *self._offers, *self._results()
        self._step = Specialised(transition.step, *arguments)
        # These are compiled only if they are used.
        self._skip: Specialised | None = None
        self._play_idle: Specialised | None = None

    def __getstate__(self) -> dict[str, Any]:
        kept = "copies", "observation", "redraw", "_sharing", "_forecast", "instances"
        newer = "decisions_only", "_among"
        return {name: getattr(self, name) for name in (*kept, *newer, *_PARTS)}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        self._take_copy_of(kept)
        self._tabulate()
        self._bind()

    def __deepcopy__(self, memo: Any) -> "Simulator":
        twin = object.__new__(Simulator)
        twin._take_copy_of(self.__dict__)
        twin._bind()
        return twin

    def _take_copy_of(self, attributes: dict[str, Any]) -> None:
        self.__dict__.update(attributes)
        for name in _PARTS:
            setattr(self, name, copied(attributes.get(name)))

    def reset(self, seeds: Sequence[int | None] | None = None, chosen: Bools | None = None) -> None:
        """Start new episodes. A copy with no seed moves on to the successor of its last one."""
        chosen = np.ones(self.copies, dtype=bool) if chosen is None else chosen.copy()
        if chosen.shape != (self.copies,) or (seeds is not None and len(seeds) != self.copies):
            raise ValueError(f"seeds and masks need {self.copies} entries, one a copy")
        seeded = np.zeros(self.copies, bool)
        words = np.zeros(self.copies, np.uint64)
        if seeds is not None:
            seeded[:] = [seed is not None for seed in seeds]
            words[:] = [seed_word(seed or 0) for seed in seeds]
        keys = self.state.key.copy()
        next_keys(keys, words, seeded)
        if self.redraw:
            self._draw_instances(self.redraw, keys, chosen)
        self.state.key[chosen], self.state.counts[chosen] = keys[chosen], 0
        self.state.journal_length[chosen[: len(self.state.journal)]] = 0
        self._draw_truths()
        transition.reset(self._tables, *self._parts, chosen)
        if self.decisions_only:  # an episode with no customer at all still takes a step
            self._play_to_a_decision(self._tables.horizon - 1, self._results())

    def _draw_instances(
        self, redraw: Callable[[int], Instance], keys: Array, chosen: Bools
    ) -> None:
        instances = list(self.instances)
        for b in np.flatnonzero(chosen):
            if b % self._sharing and chosen[b - 1]:
                instances[b] = instances[b - 1]
                continue
            instances[b] = redraw(int(keys[b]))
            if not self._among and (what := difference_in_shape(self.instances[0], instances[b])):
                raise ValueError(f"a generator's instances must all have the same {what}")
        self.instances = instances
        if self._among:
            self._number_instances()
        else:
            self._tabulate()
            self._bind()

    def resample_future(self, keys: Array) -> None:
        """Give each copy a new key and truth, and draw its returns or cancellations anew.

        A replay goes on by its model, until the next reset.
        """
        self.state.key[:] = keys
        if replay := self.state.replay:
            replay.on[:] = False
            replay.row[:] = -1
        self._draw_truths()
        if book := self.reservations:
            order = np.argsort(book.entries["period"], axis=1, kind="stable")
            transition.resample_cancellations(self._tables, self.state, book, order)
        else:
            transition.resample_returns(self._tables, self.state)

    def restore(self, view: View, seeds: Sequence[int]) -> None:
        """Start from what a `Reader` saw in a ledger. Remaining durations are drawn anew."""
        shape = self.state.rentals.shape
        walk_in = self.instances[0].kind == WALK_IN
        if not walk_in or view.rental_type is None or view.rental_start is None:
            raise ValueError("a restart needs a ledger, and an instance with walk-in customers")
        if view.rental_type.shape != shape:
            raise ValueError(f"the ledger must have shape {shape} (got {view.rental_type.shape})")
        self.reset(seeds)
        transition.restore(
            self._tables,
            self.state,
            view.period,
            view.customer,
            view.rental_start,
            view.rental_type,
        )

    def step(self, actions: Any, shape: tuple[int, ...]) -> tuple[Floats, Bools, Ints, int]:
        """Rewards, terminations, the rows of `info_keys` and the number of terminations.

        `shape` is the one that the caller's users must give. A finished copy stays as it is.
        """
        read_action(actions, shape, self._bits)
        results = self._results()
        askers = self.askers() if self.observation == "history" else None
        ended = self._step.call(self._tables, *self._parts, self._choices, *self._offers, *results)
        if askers is not None:
            chosen, chances = results[2][CHOSEN], self._offers[2]
            count_offers(self._told_choices.models, self.state, askers, self.shown, chosen, chances)
        if self.decisions_only:
            self._play_to_a_decision(self._tables.horizon, results)
            ended = int(np.count_nonzero(results[1]))
        return (*results, ended)

    def _play_to_a_decision(self, until: int, results: tuple[Floats, Bools, Ints]) -> None:
        arguments = self._tables, *self._parts, until, *results
        self._play_idle = self._play_idle or Specialised(transition.play_idle, *arguments)
        self.skip_idle()
        while self._play_idle.call(*arguments):
            self.skip_idle()

    def _results(self) -> tuple[Floats, Bools, Ints]:
        size = self.copies
        return np.empty(size), np.empty(size, bool), np.empty((len(self.info_keys), size), np.int64)

    def skip_idle(self) -> None:
        """Pass over the periods in which a copy has nobody to serve. Its episode stays the same."""
        self._skip = self._skip or Specialised(transition.skip_idle, self._tables, *self._parts)
        self._skip.call(self._tables, *self._parts)

    def run(
        self, decide: Callable[[], Any], skip: bool | None = None
    ) -> Iterator[tuple[Floats, Bools, Ints]]:
        """Step every copy to its end, and yield each step's rewards, terminations and info.

        `decide` gives the actions. `skip` passes over idle periods, by default if they are many.
        """
        skip = is_sparse(self.instances[0]) if skip is None else skip
        left = np.count_nonzero(self.state.period < self._tables.horizon)
        while left:  # episodes differ in their number of steps
            if skip:
                self.skip_idle()
            rewards, terminated, info, ended = self.step(decide(), self.action_shape)
            left -= ended
            yield rewards, terminated, info

    def play(self, act: Callable[[View], Bools], kind: str = "compact") -> Floats:
        """Each copy's revenue from here to the end."""
        steps = self.run(lambda: act(self.view(kind)))
        return sum((rewards for rewards, _, _ in steps), np.zeros(self.copies))

    def observe(self) -> Observation:
        return self._observer.observe(*self._as_told())

    def view(self, kind: str = "compact") -> View:
        """What an observation shows, without the detour through shares. See `can_view`."""
        return self._observer.view(*self._as_told(), kind)

    def _as_told(self) -> tuple[State, Bookings | None, Reservations | None]:
        """A policy multiplies the forecast's fees by the fee level, so that must be over those."""
        if self._told_levels is None or not (replay := self.state.replay):
            return self._seen
        replay = replay._replace(fee_level=self._told_levels[replay.row])
        return self.state._replace(replay=replay), self.bookings, self.reservations

    def can_view(self, kind: str) -> bool:
        return kind in ("compact", "ledger") or kind == self.observation == "forecast"

    def askers(self) -> Ints:
        """The type of each copy's customer who waits for an offer, or -1."""
        customer = self.state.customer
        return np.where(self.bookings.desk < 0, customer, -1) if self.bookings else customer.copy()

    def action_masks(self) -> Bools:
        desk = self.bookings.desk if self.bookings else None
        return action_masks(self.instances[0], self.state.stock, desk)

    def true_chances(self, offers: Bools) -> Floats:
        """The chance that each copy's customer takes each product. It shows hidden state."""
        state = self.state
        choices = self._choices
        chances = np.zeros(offers.shape)
        owners = np.arange(self.copies) if choices.by_copy else state.instance.astype(np.int64)
        rows = np.where(state.customer < 0, -1, owners * self._tables.types + state.customer)
        batch_probabilities(choices.models, rows, offers, chances)
        if replay := state.replay:
            (copies,) = np.nonzero(replay.row >= 0)
            own = self._tables.rows.entries["product"][replay.row[copies]]
            is_offered = offers[copies, own]
            chances[copies[is_offered]] = 0
            chances[copies[is_offered], own[is_offered]] = 1
        return chances

    def rentals(self) -> Rentals:
        """All that have begun in the copies that keep a journal. Their ends are hidden state."""
        journal, lengths = self.state.journal, self.state.journal_length
        entries = journal[np.arange(journal.shape[1]) < lengths[:, None]]
        fields = (entries[name].astype(np.int64) for name in Rentals._fields[1:])
        return Rentals(np.arange(len(journal)).repeat(lengths), *fields)


def _fee_levels_by(forecast: Instance | None, instance: Instance) -> Floats | None:
    """Each row's fee over the forecast's. The last entry is for a customer who is no row."""
    if forecast is None or instance.replay is None or instance.rows is None:
        return None
    return np.append(fee_levels(forecast, instance.rows, np.array(instance.replay.fee)), 1.0)


def busy_periods(instance: Instance) -> float:
    """About how many steps an episode takes if idle periods are skipped, and no more than all."""
    sizes = sizes_of(instance)
    events = mean_customers(instance) * (1 + WINDOWS if sizes.leads else 1)
    return min(events + 2 * events**0.5 + max(sizes.days, 1), instance.most_customers)


def is_sparse(instance: Instance) -> bool:
    """Whether skipping idle periods saves more than it costs."""
    return busy_periods(instance) < _SPARSE * instance.horizon
