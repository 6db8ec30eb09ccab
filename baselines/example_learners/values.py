"""Learns what each resource is worth, for the suite's learner track. Copy this file to change it.

    rental-env suite v2 --learner values.py --seeds 3

It calls no planner. Random offers first teach it the fees, how customers choose, and what a sale
does to the state. The state is split into *cells*: the resources, or the nights of a calendar.

1. One small network gives the value of every cell, from its stock, its returns and the time.
2. A product's cost is the fall in value of the cells that its sale would change. The offer is the
   one with the highest gain G, the expected fee less cost.
3. Cell i learns by TD(lambda). Its reward is G - G(without cell i), plus its cost of the choice
   that was made. That leaves out the luck of the choice, and the luck of the other cells.

Replays of real bookings differ far more than a model's episodes do. So there a night's value also
rests on what the episode has been asked so far. And a full night would seem to promise revenue,
since both come of a busy season. So only copies that met the same requests are compared.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np
import torch
from torch import Tensor, nn

from baselines.estimation import (
    Cells,
    Clock,
    Market,
    Requests,
    Signals,
    cells_of,
    customers,
    explore,
)

RANDOM_STEPS = 3000  # and then this share of all the steps:
RANDOM_SHARE = 0.06
ROUNDS = 12  # of playing and then learning
FEWEST_COPIES = 4  # in a round. A short run has fewer rounds.
MARKS = 60  # times in an episode at which the state is kept
REPLAYED = 6  # the most rounds that it learns from. It forgets the older half.
UPDATES = 0.1  # in half a round, times the root of the steps. More would fit a short run's luck.
BATCH = 2048  # cells in an update
GROUP = 24  # copies that are compared at one time
LEARNING_RATE = 6e-3  # at the start. It falls to nothing.
DECAY = 0.3  # of the weights
FIRST_TRACE = 0.85
LAST_TRACE = 0.3
TILT = 0.3  # of a usual fee. Half of the copies explore with a lasting error in their costs.
FIRST_TILT = 1.2  # in the first round, which has no costs of its own
TILTS = 4  # in an episode
WIDTH = 32  # of the hidden layers
ENDINGS = 0.02, 0.07, 0.25  # shares of the horizon, over which a value may fade at the end
FEW_UNITS = 1.2, 4.0  # over which a resource may turn scarce
KNOTS = 24  # of the season, which is linear between them
RANK = 4  # of a cell's own season
VALUE_SCALE = 4.0  # usual fees that the network gives as 1
LEAST_SIGNAL = 0.05  # which keeps its logarithm finite
LEAST_SPREAD = 0.2  # of an input
OUT = -1e30  # the margin of a product that cannot be offered
# In a replay. Twins differ only by their tilts, so those are larger. The trace stays at its first.
TWINS = 2  # copies that meet the same requests
TWIN_MARKS = 25
TWIN_TILT = 0.8
FULL_NIGHT = 1.5  # times a request's fee for a night: what a full one costs in the twins' mean


class Network(nn.Module):
    """The value of each cell, in usual fees."""

    deadlines: Tensor
    mean: Tensor
    spread: Tensor

    def __init__(self, deadlines: np.ndarray, horizon: int, columns: int, inputs: int) -> None:
        super().__init__()
        self.columns = columns  # the first inputs, which are the cell's own state
        self.horizon = horizon
        self.register_buffer("deadlines", torch.tensor(deadlines, dtype=torch.float32))
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("spread", torch.ones(inputs))
        self.from_state = nn.Linear(inputs, WIDTH)
        self.from_clock = nn.Linear(1 + len(ENDINGS), WIDTH, bias=False)
        self.from_season = nn.Linear(RANK, WIDTH, bias=False)
        self.names = nn.Parameter(0.2 * torch.randn(len(deadlines), WIDTH))
        self.season = nn.Parameter(torch.zeros(KNOTS, WIDTH))
        self.own_season = nn.Parameter(torch.zeros(KNOTS, len(deadlines) * RANK))
        last = nn.Linear(WIDTH, 1)
        nn.init.zeros_(last.weight)  # so it begins with no costs
        self.head = nn.Sequential(nn.SiLU(), nn.Linear(WIDTH, WIDTH), nn.SiLU(), last)

    def standardise(self, inputs: Tensor) -> None:
        """The state's columns are all in units, and move together. So they share one scale."""
        self.mean.copy_(inputs.mean(0))
        self.spread.copy_(inputs.std(0) + LEAST_SPREAD)
        self.spread[: self.columns] = self.spread[: self.columns].max()

    def moments(self, periods: Tensor) -> tuple[Tensor, Tensor]:
        """For each period and cell: its part of the first layer, and whether it has time left."""
        left = ((self.deadlines - periods[:, None]) / self.horizon).clamp(min=0)[..., None]
        clock = torch.cat([2 * left - 1, 2 * (-left / torch.tensor(ENDINGS)).exp()], -1)
        place = periods[:, None] / self.horizon * (KNOTS - 1)
        knots = (1 - (place - torch.arange(KNOTS)).abs()).clamp(min=0)
        own = self.from_season((knots @ self.own_season).unflatten(1, (-1, RANK)))
        layer = self.from_clock(clock) + self.names + (knots @ self.season)[:, None] + own
        return layer, left[..., 0] > 0

    def value(self, inputs: Tensor, moment: Tensor, alive: Tensor) -> Tensor:
        layer = self.from_state((inputs - self.mean) / self.spread) + moment
        return self.head(layer)[..., 0] * alive * VALUE_SCALE

    def forward(self, inputs: Tensor, periods: Tensor) -> Tensor:
        """`inputs` is periods by copies by cells by inputs."""
        moment, alive = self.moments(periods)
        return self.value(inputs, moment[:, None], alive[:, None])


class Decision(NamedTuple):
    offers: np.ndarray  # (rows, products)
    credits: np.ndarray  # (rows, cells): G - G(without the cell)
    costs: np.ndarray  # (rows, products, cells)


class Agent:
    def __init__(self, market: Market, cells: Cells, layout: dict[str, slice], bits: int) -> None:
        self.market = market
        self.cells = cells
        self.layout = layout
        self.bits = bits  # of an action
        self.observation: Any = "history" if "history" in layout else "forecast"
        fees = np.abs(market.fees[market.wanted > 0])
        self.usual_fee = float(fees.sum() or 1) / max(len(fees), 1)
        self.stocks = cells.stock_columns(market)
        # How much each type wants each cell, and so which cells stand in for each other.
        holds = cells.holds(market)
        self.wants = market.wanted[..., None] * holds
        pairs = market.wanted.T @ market.wanted * (1 - np.eye(len(holds)))
        rivals = holds.T @ pairs @ holds * (1 - np.eye(holds.shape[1]))
        self.rivals = (rivals / (rivals.sum(1, keepdims=True) + 1e-9)).astype(np.float32)
        blank = np.zeros((1, max(part.stop for part in layout.values())), np.float32)
        states, context, _ = self.look(blank, self.requests(1))
        sizes = states.shape[-1], self.inputs(states, context).shape[-1]
        self.network = Network(cells.deadlines(market), market.horizon, *sizes)

    def requests(self, rows: int) -> Requests | None:
        """The memory of so many new episodes, if they are replays."""
        dates = self.market.dates
        return Requests(dates, self.layout, rows) if dates and "fee_level" in self.layout else None

    def look(
        self, observations: np.ndarray, requests: Requests | None, rows: Any = ...
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's state and its context, and the factors on each type's weights."""
        market = self.market
        observations = observations[rows]
        states = self.cells.states(market, observations, self.layout)
        context = [self.rivals @ _scarcity(states[..., : self.stocks])]
        if requests:
            asked = requests.asked[rows] / market.units.sum()
            overall = np.broadcast_to(asked.mean(axis=1, keepdims=True), asked.shape)
            shown = requests.night_prices[rows], requests.wanted[rows]
            context.append(np.dstack([np.log1p(asked), np.log1p(overall), *shown]))
        tastes: Any = np.ones((len(states), *market.fees.shape), np.float32)
        if "history" in self.layout:
            signals = Signals.of(observations[:, self.layout["history"]], market)
            news = np.log(np.hstack([signals.arrivals, signals.returns]) + LEAST_SIGNAL)
            context.append(np.repeat(news[:, None], states.shape[1], axis=1))
            if prior := market.taste_prior:
                tastes = (signals.sales + prior) / (signals.expected_sales + prior)
                worth = self.wants * np.abs(market.fees)[..., None]
                worth = worth / (worth.sum(1, keepdims=True) + 1e-9)
                context.append(np.einsum("bzj,zji->biz", np.log(tastes), worth))
        return states, np.concatenate(context, axis=2, dtype=np.float32), tastes

    def inputs(self, states: np.ndarray, context: np.ndarray) -> Tensor:
        scarcity = _scarcity(states[..., : self.stocks])
        return torch.from_numpy(np.concatenate([states, scarcity, context], axis=-1))

    @torch.no_grad()
    def decide(
        self,
        observations: np.ndarray,
        requests: Requests | None,
        rows: np.ndarray,
        tilts: np.ndarray | None = None,
    ) -> Decision:
        """For the rows with a customer. It works out credits only in training, which has tilts."""
        market = self.market
        states, context, tastes = self.look(observations, requests, rows)
        observations = observations[rows]
        customer = customers(observations, self.layout)
        fees = requests.fees[rows] * self.usual_fee if requests else market.fees[customer]
        fees, row, product, cell, change = self.cells.sales(
            market, observations, self.layout, customer, fees
        )
        margins = np.where(market.wanted[customer] > 0, fees / self.usual_fee, OUT)
        before = states[row, cell]
        is_short = ((before + change)[:, : self.stocks] < -0.5).any(1)  # by a whole unit
        margins[row[is_short], product[is_short]] = OUT

        time = observations[:, self.layout["time"]][:, 0].astype(float)
        periods, when = np.unique(np.rint(time * market.horizon) + 1, return_inverse=True)
        moment, alive = self.network.moments(torch.tensor(periods, dtype=torch.float32))
        both = self.inputs(np.stack([before, before + change]), np.stack([context[row, cell]] * 2))
        values = self.network.value(both, moment[when[row], cell], alive[when[row], cell]).numpy()
        costs = np.zeros((*margins.shape, states.shape[1]), np.float32)
        costs[row, product, cell] = values[0] - values[1]
        takes = np.zeros(costs.shape, bool)  # whether the sale needs a unit of the cell
        takes[row, product, cell] = (change[:, : self.stocks] < 0).any(1)
        margins -= costs.sum(2)

        weights = market.weights[customer] * tastes[np.arange(len(customer)), customer, None]
        rules = market.shares[customer], weights, market.groups, market.max_offer
        offers = np.zeros(margins.shape, bool)
        in_training = tilts is not None
        credits = np.zeros((len(offers), states.shape[1] if in_training and not requests else 0))
        tilts = np.zeros(len(offers)) if tilts is None else tilts
        _decide(*rules, margins, tilts, costs, takes, offers, credits)
        if in_training and requests:
            is_full = np.zeros(costs.shape, bool)
            is_full[row, product, cell] = is_short
            credits = _credits_of_twins(fees / self.usual_fee, costs, takes, is_full)
        return Decision(offers, credits, costs)

    def action(self, rows: np.ndarray, offers: np.ndarray) -> np.ndarray:
        """Where a choice must also be honoured, the action has a second half that says so."""
        action = np.zeros((len(rows), self.bits), bool)
        action[rows] = np.tile(offers, self.bits // offers.shape[1])
        return action

    def predict(
        self, observations: np.ndarray, state: Any = None, episode_start: Any = None
    ) -> Any:
        """What the suite calls: an action for each row, and the state to pass in next time."""
        requests = state or self.requests(len(observations))
        if requests:
            requests.note(observations, episode_start)
        rows = customers(observations, self.layout) >= 0
        if not rows.any():
            return np.zeros((len(rows), self.bits), bool), requests
        return self.action(rows, self.decide(observations, requests, rows).offers), requests


def _scarcity(stock: np.ndarray) -> np.ndarray:
    """The last few units are worth far more than the others, which these let the network see."""
    stock = np.maximum(stock, 0)
    return np.concatenate([np.exp(-stock / few) for few in FEW_UNITS], axis=-1)


def _credits_of_twins(
    fees: np.ndarray, costs: np.ndarray, takes: np.ndarray, is_full: np.ndarray
) -> np.ndarray:
    """G - G(without the cell), where G is the best margin, and other cells cost the twins' mean.

    The twin with the fuller night has fuller nights beside it too. At its own costs, each night
    would be blamed for them all.
    """
    fees = fees[..., None]
    of_a_full_night = FULL_NIGHT * fees / takes.sum(axis=2, keepdims=True).clip(1)
    seen = np.where(is_full, np.maximum(costs, of_a_full_night), costs)
    usual = seen.reshape(-1, TWINS, *seen.shape[1:]).mean(axis=1).repeat(TWINS, axis=0)
    without = fees - usual.sum(axis=2, keepdims=True) + usual
    gain = np.where(is_full, 0, without - costs).max(axis=1, initial=0)
    return gain - np.where(takes, 0, without).max(axis=1, initial=0)


@numba.njit(boundscheck=True)
def _gain(shares: Any, weights: Any, margins: Any, offer: Any) -> float:
    """G: the expected margin of an offer, under a mixture of logits."""
    gain = 0.0
    for s in range(len(shares)):
        earned = 0.0
        total = 1.0
        for j in range(len(offer)):
            if offer[j]:
                earned += weights[s, j] * margins[j]
                total += weights[s, j]
        gain += shares[s] * earned / total
    return gain


@numba.njit(boundscheck=True)
def _improve(shares: Any, weights: Any, groups: Any, most: int, margins: Any, offer: Any) -> float:
    """Add, drop or swap one product for as long as that raises G, and return G."""
    for j in range(len(offer)):
        offer[j] &= margins[j] > 0
    best = _gain(shares, weights, margins, offer)
    has_improved = True
    while has_improved:
        has_improved = False
        for j in range(len(offer)):
            if margins[j] <= 0:
                continue
            # To add j may take the place of one of its group, or in a full offer, of any.
            size = 0
            rival = -1
            for k in range(len(offer)):
                size += offer[k]
                if offer[k] and groups[k] == groups[j]:
                    rival = k
            is_full = rival < 0 and size == most
            for k in range(len(offer)) if is_full else range(rival, rival + 1):
                if k >= 0 and not offer[k]:
                    continue
                _swap(offer, j, k)
                gain = _gain(shares, weights, margins, offer)
                if gain > best + 1e-12:
                    best = gain
                    has_improved = True
                    break
                _swap(offer, j, k)
    return best


@numba.njit(boundscheck=True)
def _swap(offer: Any, j: int, k: int) -> None:
    offer[j] = not offer[j]
    if k >= 0 and k != j:
        offer[k] = not offer[k]


@numba.njit(boundscheck=True)
def _decide(
    shares: Any,
    weights: Any,
    groups: Any,
    most: int,
    margins: Any,
    tilts: Any,
    costs: Any,
    takes: Any,
    offers: Any,
    credits: Any,
) -> None:
    """Fill in the `offers` at the tilted margins, and each cell's `credits`."""
    others = np.zeros(offers.shape[1])
    for b in range(len(offers)):
        gain = _improve(shares[b], weights[b], groups, most, margins[b], offers[b])
        for i in range(credits.shape[1]):
            # Without cell i, what needs it cannot be sold, and the rest pay nothing for it.
            matters = False  # whether that could change G
            for j in range(len(others)):
                others[j] = OUT if takes[b, j, i] else margins[b, j] + costs[b, j, i]
                matters |= offers[b, j] if takes[b, j, i] else costs[b, j, i] != 0
            if matters:
                without = _improve(shares[b], weights[b], groups, most, others, offers[b].copy())
                credits[b, i] = gain - without
        if tilts[b]:
            _improve(shares[b], weights[b], groups, most, margins[b] - tilts[b], offers[b])


class Episodes(NamedTuple):
    periods: Tensor  # the marks
    inputs: Tensor  # marks by copies by cells by inputs
    rewards: Tensor  # marks by copies by cells: from each mark to the next


def play(agent: Agent, envs: Any, most: int, tilt: float, rng: np.random.Generator) -> Episodes:
    """One episode of every copy, within the `most` steps that each can pay for."""
    market = agent.market
    deadlines = agent.cells.deadlines(market)
    copies = envs.num_envs
    requests = agent.requests(copies)
    explores = np.ones(copies) if requests else np.arange(copies) % 2
    seeds = rng.integers(2**31, size=copies).repeat(TWINS)[:copies].tolist() if requests else None
    observations = envs.reset(seed=seeds)[0]
    every = max(market.horizon // (TWIN_MARKS if requests else MARKS), 1)
    marks = np.array(sorted({0, *range(rng.integers(every), market.horizon, every)}))
    inputs = torch.zeros(len(marks), copies, len(deadlines), len(agent.network.mean))
    rewards = np.zeros(inputs.shape[:3], np.float32)
    passed = np.zeros(copies, int)  # marks
    running = np.ones(copies, bool)  # replays differ in their number of steps
    tilts: list[np.ndarray] = []
    for _ in range(most):
        time = observations[:, agent.layout["time"]][:, 0].astype(float)
        period = np.where(running, np.rint(time * market.horizon), market.horizon - 1).astype(int)
        spell = period // max(market.horizon // TILTS, 1)
        while len(tilts) <= spell.max():
            tilts.append(tilt * rng.normal(size=copies) * explores)
        while len(due := np.flatnonzero(passed < np.searchsorted(marks, period, "right"))):
            inputs[passed[due], due] = agent.inputs(*agent.look(observations, requests, due)[:2])
            passed[due] += 1
        if not running.any():
            break
        if requests:
            requests.note(observations)
        rows = running & (customers(observations, agent.layout) >= 0)
        (askers,) = np.nonzero(rows)
        action = np.zeros((copies, agent.bits), bool)
        if len(askers):
            own_tilts = np.array(tilts)[spell[askers], askers]
            offers, credits, costs = agent.decide(observations, requests, rows, own_tilts)
            action = agent.action(rows, offers)
        after, _, ended, _, info = envs.step(action)
        if len(askers):
            choice = info["choice"][rows]
            paid = costs[np.arange(len(choice)), choice] * (choice >= 0)[:, None]
            rewards[passed[askers] - 1, askers] += credits + paid
        if market.dates:  # the night that has just begun pays for its walks
            walks = running * info["walked"] * market.dates.cost_of_a_walk / agent.usual_fee
            night = np.searchsorted(deadlines, period, "right")
            rewards[passed - 1, np.arange(copies), night] -= walks
        observations = np.where(running[:, None], after, observations)
        running &= ~ended
    return Episodes(torch.tensor(marks, dtype=torch.float32), inputs, torch.from_numpy(rewards))


@torch.no_grad()
def returns(network: Network, episodes: Episodes, trace: float) -> Tensor:
    """R = reward + trace * the next R + (1 - trace) * the next value."""
    found = torch.empty_like(episodes.rewards)
    ahead = torch.tensor(0.0)
    for k in reversed(range(len(found))):
        found[k] = episodes.rewards[k] + ahead
        value = network(episodes.inputs[k : k + 1], episodes.periods[k : k + 1])[0]
        ahead = trace * found[k] + (1 - trace) * value
    return found


def fit(agent: Agent, optimiser: Any, kept: list[Episodes], trace: float, rates: Any) -> None:
    """One update at each of the learning rates."""
    network = agent.network
    has_twins = "fee_level" in agent.layout
    periods = torch.cat([episodes.periods for episodes in kept])
    inputs = torch.cat([episodes.inputs for episodes in kept])
    targets = torch.cat([returns(network, episodes, trace) for episodes in kept])
    _, copies, cells = targets.shape
    group = TWINS if has_twins else min(copies, GROUP)
    for rate in rates:
        optimiser.param_groups[0]["lr"] = rate
        marks = torch.randint(len(periods), (max(BATCH // (group * cells), 4), 1))
        if has_twins:
            rows = torch.randint(copies // group, (len(marks), 1)) * group + torch.arange(group)
        else:
            rows = torch.randint(copies, (len(marks), group))
        errors = network(inputs[marks, rows], periods[marks[:, 0]]) - targets[marks, rows]
        # Costs are differences between states at one time, so an error that all share is none.
        loss = (errors / VALUE_SCALE).var(dim=1).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


def rounds(make_env: Any, seed: int) -> Iterator[Agent]:
    """The agent after the random offers, and then after each round."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    clock = Clock.of(make_env)
    length = clock.most_steps
    episodes = make_env.steps_left // length
    updates = int(UPDATES * make_env.steps_left**0.5 + 1)
    if episodes < 3:
        raise ValueError(f"values needs three whole episodes, so more than {3 * length:,} steps")
    at_random = int(np.clip(RANDOM_STEPS / length + RANDOM_SHARE * episodes, 1, episodes // 2))
    log = explore(make_env, clock, at_random, "forecast", rng)
    market = Market.of(log, rng)
    episodes = make_env.steps_left // len(log.customer)
    count = int(np.clip(episodes // FEWEST_COPIES, 1, ROUNDS))
    copies = episodes // count
    observation = "history" if market.episodes_differ else "forecast"
    if clock.is_replay:
        copies = max(copies // TWINS, 1) * TWINS
        observation = "forecast"
    envs = make_env(copies, observation=observation, with_offer=False, skip_idle=clock.is_replay)
    agent = Agent(market, cells_of(log, market), envs.unwrapped.layout, envs.single_action_space.n)
    network = agent.network
    optimiser = torch.optim.AdamW(
        network.parameters(), betas=(0.9, 0.99), weight_decay=DECAY, fused=True
    )
    rates = LEARNING_RATE * np.linspace(1, 0.01, count * 2 * updates).reshape(count, 2, -1)
    kept: list[Episodes] = []
    yield agent
    for turn in range(count):
        to_do = 1 - turn / count
        tilt = (TWIN_TILT if clock.is_replay else TILT) * to_do if turn else FIRST_TILT
        trace = (
            FIRST_TRACE if clock.is_replay else LAST_TRACE + (FIRST_TRACE - LAST_TRACE) * to_do**3
        )
        if turn and make_env.steps_left < copies * len(log.customer):
            return  # the replays so far were longer than those of the random offers
        kept.append(play(agent, envs, make_env.steps_left // copies, tilt, rng))
        kept = kept[-min(1 + turn // 2, REPLAYED) :]
        if turn == 0:
            network.standardise(kept[0].inputs.flatten(0, 2))
        for half in rates[turn]:  # each with new targets
            fit(agent, optimiser, kept, trace, half)
        yield agent


def learn(make_env: Any, seed: int) -> Agent:
    *_, agent = rounds(make_env, seed)
    return agent
