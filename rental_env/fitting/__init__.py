"""Fits an instance to a log of past rentals. docs/how-to/fit-a-log.md walks through it."""

from rental_env.fitting.doubt import refits as refits
from rental_env.fitting.doubt import under_other_assumptions as under_other_assumptions
from rental_env.fitting.fitter import Sources as Sources
from rental_env.fitting.fitter import fit
from rental_env.fitting.fitter import fit_with_sources as fit_with_sources
from rental_env.fitting.notes import Notes as Notes
from rental_env.fitting.report import Fit
from rental_env.fitting.rows import read_log as read_log
from rental_env.fitting.settings import Settings as Settings
from rental_env.fitting.settings import flag as flag

__all__ = ["Fit", "fit"]
