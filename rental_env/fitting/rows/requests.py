"""Logs with one row for each offered product, where a request's rows belong together."""

import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import flags
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import Settings

_NOTHING = ["none", "nothing", "no purchase", "no_purchase", "no-purchase"]


def read_offers(selection: Selection, settings: Settings, notes: Notes) -> pd.DataFrame:
    """Each row's `request`, `product` and `chosen`. In a plain log, each row is a rental."""
    table = selection.table
    product = selection.products()
    if not (settings.request and settings.chosen):
        return pd.DataFrame({"request": product.index, "product": product, "chosen": True})
    ids = selection.labels(settings.request)
    selection.drop(ids == "", "no request id")
    requests = pd.Series(pd.factorize(ids)[0], ids.index)
    chosen = (
        selection.readable(flags(table.parts(settings.chosen)[0]), settings.chosen, "a yes or no")
        == 1
    )
    refusal = (product == "") | product.str.lower().isin(_NOTHING)
    if count := int((refusal & chosen).sum()):
        notes.assume(
            f"{count:,} chosen rows with no product, or 'none', are customers who took nothing."
        )
    selection.share_cells(requests, [settings.start, settings.type, settings.booked, settings.lead])
    return pd.DataFrame(
        {"request": requests, "product": product.mask(refusal, ""), "chosen": chosen & ~refusal}
    )


def keep_whole_requests(rows: pd.DataFrame, selection: Selection) -> None:
    """Keep or leave out a request as a whole: a part of an offer would bias the weights."""
    requests = rows["request"]
    lost = (rows["chosen"] & ~selection.kept).groupby(requests).transform("any")
    selection.drop(lost, "the chosen row of its request was left out", asked=True)
    several = (rows["chosen"] & selection.kept).groupby(requests).transform("sum") > 1
    selection.drop(several, "its request has more than one chosen row")
    # The chosen row speaks for the request, and its product is listed once.
    order = rows["chosen"][selection.kept].sort_values(ascending=False, kind="stable").index
    shared = rows.loc[order, ["start", "lead", "type"]].groupby(requests[order]).transform("first")
    rows.loc[order, ["start", "lead", "type"]] = shared
    repeats = (
        rows.loc[order, ["request", "product"]].duplicated().reindex(rows.index, fill_value=False)
    )
    selection.drop(repeats, "its product is already in the request")
