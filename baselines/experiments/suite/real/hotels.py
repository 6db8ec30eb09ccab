"""The two hotels' bookings, from a user's copy or a download. They do not ship with the package."""

import hashlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import platformdirs

from baselines.common import scratch_folder
from rental_env.support import PathLike, write_bytes

if TYPE_CHECKING:
    import pandas

CREDIT = (
    'The bookings are from Antonio, de Almeida and Nunes, "Hotel booking demand datasets", Data in'
    " Brief 22 (2019), doi:10.1016/j.dib.2018.11.126, under CC BY 4.0, as cleaned for TidyTuesday."
)
URL = (
    "https://raw.githubusercontent.com/rfordatascience/tidytuesday/"
    "2c423bacc57e4632ff8550557e0bc823eefa31ab/data/2020/2020-02-11/hotels.csv"
)
MIRROR_VARIABLE = "RENTAL_ENV_HOTELS_URL"
HOTELS = {"resort": "Resort Hotel", "city": "City Hotel"}  # by task
FIRST_DAY = "2015-09-04"  # of check-in
LAST_DAY = "2017-08-31"
LONGEST_LEAD = 200  # days
LONGEST_STAY = 14  # nights
_DEAREST = 1000  # a night
_ROWS = 110_140  # that the suite uses, and their digest
_DIGEST = "167bafde3ed85fe6"
_TIMEOUT = 30  # seconds of silence
_DAY = 86_400  # seconds
_NIGHTS = "stays_in_weekend_nights+stays_in_week_nights"
COLUMNS = {
    "start": "arrival_date_year+arrival_date_month+arrival_date_day_of_month",
    "length": _NIGHTS,
    "lead": "lead_time",
    "type": "market_segment",
    "fee": "adr",
    "fee_per": "night",
    "cancelled": "is_canceled",
    "cancelled_on": "reservation_status_date",
}


def bookings(data: PathLike | None) -> "pandas.DataFrame":
    """Those of the file `data`. Without one, those of a copy that is downloaded once.

    The columns are the `hotel`, the `day` of check-in from `FIRST_DAY`, the `lead`, the `nights`,
    the `segment`, the `cents` of a night, and the `notice` of a cancellation or -1.
    """
    if data is not None:
        return _checked(Path(data), os.fspath(data))
    kept = platformdirs.user_cache_path("rental-env") / "hotels.csv"
    if kept.is_file():
        return _checked(kept, f"{kept} (delete it, to download it again)")
    url = os.environ.get(MIRROR_VARIABLE) or URL
    with scratch_folder() as folder:
        file = Path(folder) / kept.name
        _download(url, file)
        rows = _checked(file, url)
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(kept, file.read_bytes())
    return rows


def _download(url: str, file: Path) -> None:
    import pooch  # slow to import

    try:
        pooch.HTTPDownloader(timeout=_TIMEOUT)(url, str(file), None)
    except OSError as error:  # which those of requests are
        raise ValueError(
            f"the hotels' bookings could not be downloaded ({type(error).__name__}). Get {URL}"
            " in some other way, and give that file with --data"
        ) from None


def _checked(file: Path, name: str) -> "pandas.DataFrame":
    """Copies differ in their bytes, so it is the rows that must be the suite's."""
    try:
        rows = read_bookings(file)
    except ValueError as error:
        raise ValueError(f"{name} is not the hotels' data of {URL}: {error}") from None
    if len(rows) != _ROWS:
        raise ValueError(f"{name} has {len(rows):,} of the suite's bookings, and {URL} {_ROWS:,}")
    if digest_of(rows) != _DIGEST:
        raise ValueError(f"{name} has some bookings that differ from those of {URL}")
    return rows


def read_bookings(file: Path) -> "pandas.DataFrame":
    """In an order of their own, so that the file's makes no difference."""
    import pandas  # slow to import

    from rental_env.fitting import Notes, Settings, read_log

    where = f"{_NIGHTS} > 0", f"{_NIGHTS} <= {LONGEST_STAY}", "adr > 0", f"adr < {_DEAREST}"
    window = {"since": FIRST_DAY, "until": LAST_DAY, "where": where}
    settings = Settings.model_validate(
        COLUMNS | window | {"product": "hotel", "reservations": True}
    )
    log = read_log(file, settings, Notes())
    days = (log.rows[["start", "lead", "length", "notice"]] / _DAY).round()
    lead = days["lead"].clip(upper=LONGEST_LEAD)
    notice = days["notice"].clip(0, lead).where(log.rows["cancelled"]).fillna(-1)
    columns = {
        "hotel": np.array(log.products)[log.rows["product"]],
        "day": days["start"].astype(int),
        "lead": lead.astype(int),
        "nights": days["length"].astype(int),
        "segment": np.array(log.types)[log.rows["type"]],
        "cents": (100 * log.rows["fee"].fillna(0)).round().astype(int),
        "notice": notice.astype(int),
    }
    return pandas.DataFrame(columns).sort_values(list(columns), ignore_index=True)


def digest_of(rows: "pandas.DataFrame") -> str:
    return hashlib.sha256(rows.to_csv(index=False, lineterminator="\n").encode()).hexdigest()[:16]
