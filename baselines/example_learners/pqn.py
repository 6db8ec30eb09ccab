"""Q-learning in plain PyTorch, for the suite's learner track. Copy this file to start your own.

    rental-env suite v2 --learner pqn.py --seeds 3

It is PQN, after Gallici et al., "Simplifying deep temporal difference learning" (2025): many copies
of the environment and layer normalisation take the place of a replay buffer and a target network.
Offers are too many to have a value each, so each product adds a term of its own:

    Q(s, offer) = V(s) + the sum over the products of (gain(s) if it is offered) - max(gain(s), 0)

The best offer is then that of the products whose gain is positive, and its value is V(s).
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

COPIES = 128  # of the environment in a rollout
FEWEST_COPIES = 8
FEWEST_ROLLOUTS = 120  # for which a short run has fewer copies
LENGTH = 64  # of a rollout, in steps of each copy
EPOCHS = 4  # for each rollout
BATCHES = 8  # in each epoch
WIDTH = 64  # of the two hidden layers
DISCOUNT = 0.998
TRACE = 0.6
LEARNING_RATE = 2e-3  # at the start. It falls to nothing.
FIRST_FLIPS = 0.5  # the chance that exploration flips a bit of the offer
LAST_FLIPS = 0.15
EXPLORING = 0.3  # the share of the run over which that chance falls
REWARD_SCALE = 10.0  # standard deviations of a reward that count as 1
GAIN = 0.1  # one product's gain is small beside the value of a state


class Moments:
    """The running mean and spread of what it is shown."""

    def __init__(self) -> None:
        self.count, self.total, self.squares = 0, torch.tensor(0.0), torch.tensor(0.0)

    def add(self, batch: Tensor) -> None:
        self.count += len(batch)
        self.total = self.total + batch.double().sum(0)
        self.squares = self.squares + batch.double().square().sum(0)
        mean = self.total / self.count
        variance = self.squares / self.count - mean**2
        self.mean, self.spread = mean.float(), (variance + 1e-6).sqrt().float()

    def standard(self, batch: Tensor) -> Tensor:
        return ((batch - self.mean) / self.spread).clamp(-10, 10)


class Agent(nn.Module):
    def __init__(self, inputs: int, products: int) -> None:
        super().__init__()
        self.seen = Moments()
        self.layers = nn.Sequential(
            *(nn.Linear(inputs, WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()),
            *(nn.Linear(WIDTH, WIDTH), nn.LayerNorm(WIDTH), nn.ReLU()),
            nn.Linear(WIDTH, 1 + products),
        )

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """V, and each product's gain."""
        outputs = self.layers(self.seen.standard(observations))
        return outputs[:, 0], outputs[:, 1:] * GAIN

    @torch.no_grad()
    def predict(self, observations: np.ndarray) -> tuple[np.ndarray, None]:
        """What the suite calls: an action for each row, and a state, of which we need none."""
        return (self(torch.tensor(observations))[1] > 0).numpy(), None


def learn(make_env: Any, seed: int) -> Agent:
    torch.manual_seed(seed)
    copies = int(np.clip(make_env.steps_left // (FEWEST_ROLLOUTS * LENGTH), FEWEST_COPIES, COPIES))
    is_replay = "fee_level" in make_env().unwrapped.layout  # most of whose periods are idle
    envs = make_env(copies, autoreset_mode="SameStep", stagger=True, skip_idle=is_replay)
    now = torch.tensor(envs.reset(seed=seed)[0])
    agent, earned = Agent(now.shape[1], envs.single_action_space.n), Moments()
    agent.seen.add(now)
    optimiser = torch.optim.Adam(agent.parameters(), fused=True)
    rollouts = make_env.steps_left // (copies * LENGTH)
    for done in np.arange(rollouts) / rollouts:
        flips = np.interp(done, [0, EXPLORING], [FIRST_FLIPS, LAST_FLIPS])
        steps = []
        with torch.no_grad():
            for _ in range(LENGTH):
                value, gains = agent(now)
                offer = (gains > 0) ^ (torch.rand(gains.shape) < flips)
                after, *results, _ = envs.step(offer.numpy())
                steps.append((now, offer, value, *map(torch.tensor, results)))
                now = torch.tensor(after)
            seen, offers, values, rewards, ended, cut = map(torch.stack, zip(*steps, strict=True))
            earned.add(rewards.flatten())
            # Episodes have a fixed length, so taking the mean off each reward changes no choice.
            rewards = earned.standard(rewards.float()) / REWARD_SCALE
            targets = _returns(rewards, values, agent(now)[0], ended, cut).flatten()
        seen, offers = seen.flatten(0, 1), offers.flatten(0, 1)
        agent.seen.add(seen)
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done)
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(seen)).chunk(BATCHES):
                value, gains = agent(seen[rows])
                q = value + (gains * offers[rows] - gains.relu()).sum(1)
                optimiser.zero_grad()
                nn.functional.mse_loss(q, targets[rows]).backward()
                optimiser.step()
    return agent


def _returns(rewards: Tensor, values: Tensor, last: Tensor, ended: Tensor, cut: Tensor) -> Tensor:
    """G = reward + DISCOUNT * (TRACE * the next G + (1 - TRACE) * the next V)."""
    returns, ahead = torch.empty_like(rewards), last
    for t in reversed(range(len(rewards))):
        # After a truncation, what follows is another episode. So that step teaches nothing.
        returns[t] = torch.where(cut[t], values[t], rewards[t] + DISCOUNT * ahead * ~ended[t])
        ahead = TRACE * returns[t] + (1 - TRACE) * values[t]
    return returns
