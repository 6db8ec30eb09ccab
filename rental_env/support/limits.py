"""The largest inputs accepted. docs/reference/instance-file.md lists them for users."""

import os

PRODUCTS = 1_000  # and as many resources
TYPES = 1_000
# Observations are float32 shares, from which whole numbers below 2**24 can be read back exactly.
HORIZON = 10_000_000
CAPACITY = 1_000_000
MAGNITUDE = 1e15  # of a fee, weight or mean, so that sums stay finite
TABLE_ENTRIES = 100_000_000  # in any one array built from an instance
TRIP_SERIES = 50_000_000  # for the LP of one-way trips: periods times (types + products)
LISTED_OFFERS = 2**17  # feasible offers, when a Python class has to be tabulated
FILE_BYTES = 64 * 2**20
NESTING = 12
CONTAINERS = 3_000_000  # lists and tables in one file
OPTION_TEXT = 50_000  # characters
MODEL_BYTES = 2**30
LOG_BYTES = 2**30  # after unzipping, or in memory for Parquet
WORKBOOK_BYTES = 2**28  # after unzipping
LOG_CELLS = 50_000_000  # of a workbook or a Parquet file
MARKUP_CHARACTERS = 2**25  # of a log that is a web page
FEED_CHARACTERS = 2**23  # of one that is an iCal feed
# For the arrays of one bound or policy. With the interpreter and the instance, under 5.5 GB.
MEMORY_GB = 3.5
MEMORY_VARIABLE = "RENTAL_ENV_MEMORY_GB"


def check_size(what: str, size: int, limit: int = TABLE_ENTRIES) -> None:
    if size > limit:
        raise ValueError(f"{what} is {size:,}, above the limit of {limit:,}")


def memory_bytes() -> float:
    """A stated budget, not the machine's own, so that all machines refuse the same work."""
    text = os.environ.get(MEMORY_VARIABLE) or MEMORY_GB
    try:
        return float(text) * 1e9
    except ValueError:
        raise ValueError(f"{MEMORY_VARIABLE} must be a number (got {text!r})") from None
