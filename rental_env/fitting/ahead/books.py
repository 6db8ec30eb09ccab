"""What is on the books on a morning: the bookings to come, and the guests in the house."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rental_env.fitting.ahead.pickup import Source
from rental_env.fitting.dated import Bookings, estimate_prices
from rental_env.fitting.notes import Notes
from rental_env.fitting.parts import nearest_parts, parts_of
from rental_env.fitting.rows import Log, total_fees
from rental_env.fitting.settings import DAY, Settings
from rental_env.problem import Instance
from rental_env.support import Floats, Ints

_PRICE_PRIOR = 30  # bookings' worth of last year's prices


class Books:
    """`coming` and `past` are windows of one log: the days ahead, and the `source`.

    Attributes:
        price_change: What the books pay, over what the source's did at the same distance.
    """

    def __init__(self, coming: Log, past: Log, source: Source, settings: Settings) -> None:
        self._log = coming
        self._days = round(coming.span / DAY)
        self._past = past if source.is_last_year else None
        self._rows = _on_the_books(coming)
        self._held = Bookings.of(self._rows)
        self._start: list[dict[str, Any]] | None = None
        stayed = past.rows[~past.rows["cancelled"]]
        stays = Bookings.of(stayed)
        paid = _paid(stayed, settings)
        nights = source.length + int(stays.nights.max(initial=1))
        prices = estimate_prices(stays, paid, (len(past.types), len(past.products)), nights)
        held = self._held._replace(day=self._held.day.clip(0))
        rates = prices.rates[source.days_for(self._days + int(held.nights.max(initial=1)))]
        self._usual = prices._replace(rates=rates).of(held)
        has_fees = self._rows["fee"].notna().any() or not settings.fee
        self._fees = _paid(self._rows, settings) if has_fees else self._usual
        was_held = stays.lead > stays.day
        before = _ratio(paid[was_held], prices.of(stays)[was_held])
        self.price_change = _ratio(self._fees, self._usual) / before

    @property
    def in_the_house(self) -> Ints:
        """(resources,)"""
        return self._log.supply.uses[self._held.product[self._held.day < 0]].sum(axis=0)

    def as_start(self, past: Instance, notes: Notes) -> list[dict[str, Any]]:
        """Each booking gets the type of the fit `past` that it would have had there."""
        if self._start is not None:
            return self._start
        held = self._held
        usual = self._usual * self.price_change
        traits = {
            "lead": self._rows["lead"].to_numpy(float),
            "fee": np.divide(self._fees, usual, out=np.ones(len(usual)), where=usual > 0),
            "weekdays": (self._log.origin.weekday() + held.day) % 7 + 1,
        }
        log = replace(self._log, rows=self._rows)
        types = nearest_parts(log, parts_of(past), traits) if len(usual) else held.type
        self._start = [
            {
                "type": past.types[z].name,
                "product": past.products[held.product[k]].name,
                "check_in": int(held.day[k]),
                "nights": int(held.nights[k]),
                "fee": float(f"{self._fees[k]:.9g}"),
            }
            for k, z in enumerate(types)
        ]
        notes.assume(f"Prices are {self.price_change:.2f} times as high as then, as on the books.")
        return self._start

    def by_night(self) -> pd.DataFrame:
        """For each `date` and `room`: the units `booked`, and any `booked_last_year`."""
        resources = self._log.supply.resources
        dates = pd.date_range(self._log.origin.date(), periods=self._days)
        table = pd.DataFrame({"date": dates.repeat(len(resources)), "room": resources * self._days})
        table["booked"] = self._units(self._rows)
        table["booked_last_year"] = self._units(_on_the_books(self._past)) if self._past else None
        return table.astype({"booked_last_year": "Int64"})

    def _units(self, rows: pd.DataFrame) -> Ints:
        supply = self._log.supply
        units = Bookings.of(rows).by_unit(supply)
        each = [
            units.by_night(1.0 * (units.product == r), self._days)
            for r in range(len(supply.resources))
        ]
        return np.transpose(each).ravel().round().astype(np.int64)


def _on_the_books(log: Log) -> pd.DataFrame:
    """As the window began. A cancellation with no date counts as made."""
    earlier = log.outside[(log.outside["start"] < 0) & (log.outside["product"] >= 0)]
    rows = pd.concat([earlier, log.rows])
    is_made = rows["start"] - rows["lead"] < 0
    stands = ~rows["cancelled"] | (rows["start"] - rows["notice"] >= 0)
    return rows[is_made & stands & (rows["start"] + rows["length"] > 0)]


def _paid(rows: pd.DataFrame, settings: Settings) -> Floats:
    return total_fees(rows, rows["length"].to_numpy(), settings, Notes())


def _ratio(paid: Floats, usual: Floats) -> float:
    """It leans to 1 if there are few."""
    prior = _PRICE_PRIOR * usual.sum() / max(len(usual), 1) or 1.0
    return float((paid.sum() + prior) / (usual.sum() + prior))
