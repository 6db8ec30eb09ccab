"""The expected LP, solved with a proof of how close the answer is.

`first_order` gets near the optimum, `simplex` finishes small problems, and `certificate` trusts
neither.
"""

from baselines.bounds.lp.blocks import lp_stride, usual_chances, usual_stride
from baselines.bounds.lp.certificate import EXACT, in_any_currency
from baselines.bounds.lp.convolution import advance, extended
from baselines.bounds.lp.fluid import FluidModel, stay_type, usual_fluid
from baselines.bounds.lp.solution import LPSolution, Outline
from baselines.bounds.lp.solver import (
    adopt_lp,
    expected_lp,
    lp_size,
    rough_outline,
    shared_lp,
    solve,
)

__all__ = [
    "EXACT",
    "FluidModel",
    "LPSolution",
    "Outline",
    "adopt_lp",
    "advance",
    "expected_lp",
    "extended",
    "in_any_currency",
    "lp_size",
    "lp_stride",
    "rough_outline",
    "shared_lp",
    "solve",
    "stay_type",
    "usual_chances",
    "usual_fluid",
    "usual_stride",
]
