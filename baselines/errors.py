"""The package's own exception."""


class NotApplicable(ValueError):
    """A policy, model or bound is not defined for this instance, or would be too large."""
