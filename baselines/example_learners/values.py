"""Learns what each resource is worth, for the suite's learner track. Copy this file to change it.

    rental-env suite v2 --learner values.py --seeds 3

It calls no planner. Random offers first teach it the fees, how customers choose, and what a sale
does to the state. The state is split into *cells*: the resources, or the nights of a calendar.

1. One small network gives the value of every cell, from its stock, its returns and the time.
2. A product's cost is the fall in value of the cells that its sale would change. The offer is the
   one with the highest gain G, the expected fee less cost.
3. Cell i learns by TD(lambda). Its reward is G - G(without cell i), plus its cost of the choice
   that was made. That leaves out the luck of the choice, and the luck of the other cells.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np
import torch
from torch import Tensor, nn

from baselines.estimation import Cells, Market, Signals, cells_of, customers, explore, horizon_of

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
        states, context, _ = self.look(blank)
        sizes = states.shape[-1], self.inputs(states, context).shape[-1]
        self.network = Network(cells.deadlines(market), market.horizon, *sizes)

    def look(self, observations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each cell's state and its context, and the factors on each type's weights."""
        market = self.market
        states = self.cells.states(market, observations, self.layout)
        context = [self.rivals @ _scarcity(states[..., : self.stocks])]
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
    def decide(self, observations: np.ndarray, tilts: np.ndarray | None = None) -> Decision:
        """For rows with a customer. It works out the credits only in training, which has tilts."""
        market = self.market
        customer = customers(observations, self.layout)
        states, context, tastes = self.look(observations)
        fees, row, product, cell, change = self.cells.sales(
            market, observations, self.layout, customer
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
        credits = np.zeros((len(offers), 0 if tilts is None else states.shape[1]))
        tilts = np.zeros(len(offers)) if tilts is None else tilts
        _decide(*rules, margins, tilts, costs, takes, offers, credits)
        return Decision(offers, credits, costs)

    def action(self, rows: np.ndarray, offers: np.ndarray) -> np.ndarray:
        """Where a choice must also be honoured, the action has a second half that says so."""
        action = np.zeros((len(rows), self.bits), bool)
        action[rows] = np.tile(offers, self.bits // offers.shape[1])
        return action

    def predict(self, observations: np.ndarray) -> tuple[np.ndarray, None]:
        """What the suite calls: an action for each row, and a state, of which we need none."""
        rows = customers(observations, self.layout) >= 0
        if not rows.any():
            return np.zeros((len(rows), self.bits), bool), None
        return self.action(rows, self.decide(observations[rows]).offers), None


def _scarcity(stock: np.ndarray) -> np.ndarray:
    """The last few units are worth far more than the others, which these let the network see."""
    stock = np.maximum(stock, 0)
    return np.concatenate([np.exp(-stock / few) for few in FEW_UNITS], axis=-1)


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


def play(agent: Agent, envs: Any, tilt: float, rng: np.random.Generator) -> Episodes:
    """One episode of every copy."""
    market = agent.market
    deadlines = agent.cells.deadlines(market)
    observations = envs.reset()[0]
    copies = len(observations)
    every = max(market.horizon // MARKS, 1)
    marks = sorted({0, *range(rng.integers(every), market.horizon, every)})
    inputs = []
    rewards = np.zeros((len(marks), copies, len(deadlines)), np.float32)
    for period in range(market.horizon):
        if period % max(market.horizon // TILTS, 1) == 0:
            tilts = tilt * rng.normal(size=copies) * (np.arange(copies) % 2)
        if period in marks:
            inputs.append(agent.inputs(*agent.look(observations)[:2]))
        reward = rewards[len(inputs) - 1]
        rows = customers(observations, agent.layout) >= 0
        if not rows.any():
            observations, *_, info = envs.step(np.zeros((copies, agent.bits), bool))
        else:
            offers, credits, costs = agent.decide(observations[rows], tilts[rows])
            observations, *_, info = envs.step(agent.action(rows, offers))
            choice = info["choice"][rows]
            reward[rows] += credits + costs[np.arange(len(choice)), choice] * (choice >= 0)[:, None]
        if market.dates:  # the night that has just begun pays for its walks
            walks = info["walked"] * market.dates.cost_of_a_walk / agent.usual_fee
            reward[:, np.argmax(deadlines > period)] -= walks
    periods = torch.tensor(marks, dtype=torch.float32)
    return Episodes(periods, torch.stack(inputs), torch.from_numpy(rewards))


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


def fit(network: Network, optimiser: Any, kept: list[Episodes], trace: float, rates: Any) -> None:
    """One update at each of the learning rates."""
    periods = torch.cat([episodes.periods for episodes in kept])
    inputs = torch.cat([episodes.inputs for episodes in kept])
    targets = torch.cat([returns(network, episodes, trace) for episodes in kept])
    _, copies, cells = targets.shape
    group = min(copies, GROUP)
    for rate in rates:
        optimiser.param_groups[0]["lr"] = rate
        marks = torch.randint(len(periods), (max(BATCH // (group * cells), 4), 1))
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
    horizon = horizon_of(make_env)
    episodes = make_env.steps_left // horizon
    updates = int(UPDATES * make_env.steps_left**0.5 + 1)
    if episodes < 3:
        raise ValueError(f"values needs three whole episodes, so more than {3 * horizon:,} steps")
    at_random = int(np.clip(RANDOM_STEPS / horizon + RANDOM_SHARE * episodes, 1, episodes // 2))
    log = explore(make_env, at_random, "forecast", rng)
    market = Market.of(log, rng)
    count = int(np.clip((episodes - at_random) // FEWEST_COPIES, 1, ROUNDS))
    observation = "history" if market.episodes_differ else "forecast"
    envs = make_env((episodes - at_random) // count, observation=observation, with_offer=False)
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
        kept.append(play(agent, envs, TILT * to_do if turn else FIRST_TILT, rng))
        kept = kept[-min(1 + turn // 2, REPLAYED) :]
        if turn == 0:
            network.standardise(kept[0].inputs.flatten(0, 2))
        for half in rates[turn]:  # each with new targets
            fit(network, optimiser, kept, LAST_TRACE + (FIRST_TRACE - LAST_TRACE) * to_do**3, half)
        yield agent


def learn(make_env: Any, seed: int) -> Agent:
    *_, agent = rounds(make_env, seed)
    return agent
