"""The observations of release 0.1.0, at the path from which its programs read them."""

KINDS = ("compact", "forecast", "ledger")
