"""Fits an instance to a log of past rentals. docs/fitting.md walks through it."""

from rental_env.fitting.fitter import fit
from rental_env.fitting.report import Fit

__all__ = ["Fit", "fit"]
