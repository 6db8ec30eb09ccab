"""A log's stations: ids that a spreadsheet changed, and places that are no stations."""

import pandas as pd

from rental_env.fitting.notes import Notes, some
from rental_env.fitting.reading import untrimmed
from rental_env.fitting.settings import Settings
from rental_env.support import limits

COORDINATES = "The places are coordinates, and need zones."
_COORDINATE = r"\d[.,]\d{3}"
_MOSTLY = 0.9  # of the places
_SELDOM = 4  # mentions of a place, on average, below which it is a point and not a station


def merge_trimmed_ids(rows: pd.DataFrame, settings: Settings, notes: Notes) -> None:
    """The stations of --like count too, since a later log may have only the trimmed id."""
    places = "product", "destination"
    labels = {label for column in places for label in rows[column].unique()}
    earlier = [product.name for product in settings.like.products] if settings.like else []
    whole = untrimmed(sorted(labels.union(earlier)))
    whole = {short: own for short, own in whole.items() if short in labels.difference(earlier)}
    if not whole:
        return
    for column in places:
        rows[column] = rows[column].map(whole).fillna(rows[column]).astype(rows[column].dtype)
    notes.assume(
        f"A spreadsheet has trimmed the zeros of some ids, so {len(whole):,} pairs are merged:"
        f" {some([f'{short!r} is {own!r}' for short, own in whole.items()])}."
    )


def check_for_coordinates(labels: pd.Series, settings: Settings, notes: Notes) -> None:
    """Docks may be given by their coordinates too, but then each is named again and again."""
    places = pd.Series(labels[labels != ""].unique())
    if not settings.destination or not places.str.contains(_COORDINATE).mean() > _MOSTLY:
        return
    if len(labels) >= _SELDOM * len(places) and len(places) <= limits.PRODUCTS:
        return
    news = (
        f"{settings.product!r} and {settings.destination!r} hold coordinates, which name"
        f" {len(places):,} different places. A fit needs stations or zones. Group the points into"
        " zones first, for example by rounding them to two decimals, which is about a kilometre"
    )
    if len(places) > limits.PRODUCTS:
        raise ValueError(news)
    notes.warn(f"{news}.", cause=COORDINATES)
