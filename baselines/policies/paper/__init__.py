"""The simulation-based policies of Feng, Niazadeh and Saberi, one file each."""

from baselines.policies.paper import guarantees
from baselines.policies.paper.sim_hybrid_i import SimHybridI
from baselines.policies.paper.sim_hybrid_ii import SimHybridII
from baselines.policies.paper.sim_infusion import SimInfusion
from baselines.policies.paper.sim_optdis import SimOptDis
from baselines.policies.paper.sim_random import SimBooking, SimRandom

__all__ = [
    "SimBooking",
    "SimHybridI",
    "SimHybridII",
    "SimInfusion",
    "SimOptDis",
    "SimRandom",
    "guarantees",
]
