"""Logs in which one rental may take several rows, which share an id."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines
from rental_env.fitting.reading import ROW_HASH, label_key
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import DAY, Settings


def read_ids(selection: Selection, settings: Settings) -> pd.Series:
    """A number for each id. A row with none is a rental of its own."""
    assert settings.id
    labels = selection.labels(settings.id)
    ids = pd.Series(np.where(labels == "", -labels.index, pd.factorize(labels)[0]), labels.index)
    shared = settings.start, settings.product, settings.type, settings.booked, settings.lead
    selection.share_cells(ids, shared)
    # A later part with no end is still open, so only rows of one start share theirs.
    same_start = ids.groupby([ids, selection.labels(settings.start)]).ngroup()
    selection.share_cells(same_start, [settings.end, settings.length])
    return ids


def merge_rows(
    rows: pd.DataFrame, ids: pd.Series, selection: Selection, settings: Settings, notes: Notes
) -> None:
    """An id's first row for a product takes the whole span of them all, and all that they paid.

    Its cancelled rows are merged apart from the others.
    """
    copies = selection.table.frame[ROW_HASH].duplicated() & (ids >= 0) & selection.kept
    if (seen := copies & selection.inside).any() and settings.fee and not settings.fee_per:
        notes.warnings.append(
            f"{seen.sum():,} rows repeat another in every column ({lines(seen.index[seen])}),"
            " and their fees count once. If they are equal instalments, add a column that tells"
            " them apart."
        )
    selection.drop(copies, "it repeats another row", asked=True)
    kept = rows[selection.kept].assign(
        end=rows["start"] + rows["length"], booked=rows["start"] - rows["lead"]
    )
    codes, products = pd.factorize(kept["product"])
    keys = [ids[kept.index], pd.factorize(products.map(label_key))[0][codes], kept["cancelled"]]
    groups = kept.groupby(keys)
    weights = kept["length"].clip(lower=1) * kept["fee"].notna()
    start = groups["start"].transform("min")
    end = groups["end"].transform("max")
    first = groups.cumcount() == 0
    covered = groups["length"].transform("sum") + DAY * groups["start"].transform("size")
    apart = first & (end - start > covered) & selection.inside[kept.index]
    if apart.any():
        notes.warnings.append(
            f"{apart.sum():,} ids have rows with gaps between them ({lines(apart.index[apart])}),"
            " which count as time out. Check that --id names a rental, and not a customer."
        )
    if settings.fee_per:  # a rate, so its mean over the time
        total, weight = (x.groupby(keys).transform("sum") for x in (kept["fee"] * weights, weights))
        fee = total / weight
    else:
        fee = groups["fee"].transform("sum", min_count=1)
    last_night = (kept["nights"] + (kept["start"] - start) // DAY).groupby(keys).transform("max")
    merged = {"start": start, "length": end - start, "fee": fee, "nights": last_night}
    merged |= {
        "units": groups["units"].transform("max"),
        "open": groups["open"].transform("any"),
        "lead": start - groups["booked"].transform("min"),
    }
    for column, values in merged.items():
        rows.loc[kept.index, column] = values
    later = (~first).reindex(rows.index, fill_value=False)
    if settings.units and (later & selection.inside).any():
        notes.assume(
            f"Rows with one --id are one rental, which takes the most {settings.units!r} of any of"
            " them. If each row is for other units, leave out --id."
        )
    selection.drop(later, "it is merged into an earlier row of its --id", asked=True)
