"""`cost-net`: one small network that prices every resource. docs/training.md explains it."""

from baselines.policies.ours.cost_net.model_file import CARD, NetCard
from baselines.policies.ours.cost_net.network import SHAPE
from baselines.policies.ours.cost_net.policy import CostNet

__all__ = ["CARD", "SHAPE", "CostNet", "NetCard"]
