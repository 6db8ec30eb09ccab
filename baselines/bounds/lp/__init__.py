"""The expected LP, solved with a proof of how close the answer is.

`first_order` gets near the optimum, `simplex` finishes small problems, and `certificate` trusts
neither.
"""

from baselines.bounds.lp.blocks import usual_stride
from baselines.bounds.lp.certificate import EXACT, in_any_currency
from baselines.bounds.lp.convolution import advance, extended
from baselines.bounds.lp.fluid import FluidModel, usual_fluid
from baselines.bounds.lp.solution import LPSolution, expected_lp, shared_lp

__all__ = [
    "EXACT",
    "FluidModel",
    "LPSolution",
    "advance",
    "expected_lp",
    "extended",
    "in_any_currency",
    "shared_lp",
    "usual_fluid",
    "usual_stride",
]
