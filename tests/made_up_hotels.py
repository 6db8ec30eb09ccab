"""Bookings in the columns of the two hotels' file, since that file is not the project's to ship."""

import pandas as pd

from baselines.experiments.suite.real import hotels


def booking(hotel, arrive, nights=2, rate=100, lead=10, segment="Direct", cancelled_on=None):
    arrive = pd.Timestamp(arrive)
    leave = arrive + pd.Timedelta(days=nights)
    return {
        "hotel": f"{hotel.title()} Hotel",
        "is_canceled": int(cancelled_on is not None),
        "lead_time": lead,
        "arrival_date_year": arrive.year,
        "arrival_date_month": arrive.month_name(),
        "arrival_date_day_of_month": arrive.day,
        "stays_in_weekend_nights": nights // 2,
        "stays_in_week_nights": nights - nights // 2,
        "market_segment": segment,
        "adr": rate,
        "reservation_status_date": cancelled_on or str(leave.date()),
    }


def two_years():
    """Each window has four bookings of one night, and window k's pay 100 + k."""
    first = pd.Timestamp("2015-09-04")
    return pd.DataFrame(
        booking(hotel, first + pd.Timedelta(days=28 * window + day), 1, 100 + window, lead=9 * day)
        for hotel in hotels.HOTELS
        for window in range(26)
        for day in (0, 5, 13, 27)
    )


def pass_for_the_real_ones(file, monkeypatch):
    rows = hotels.read_bookings(file)
    monkeypatch.setattr(hotels, "_ROWS", len(rows))
    monkeypatch.setattr(hotels, "_DIGEST", hotels.digest_of(rows))
