"""A hotel and a fleet, simulated apart from the package, and the logs that they write."""

import heapq

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2025-01-06")
ROOMS = {"standard": 10, "suite": 4}
GUESTS = {
    "business": {"leads": range(8), "nights": {1: 0.5, 2: 0.35, 3: 0.15}, "fees": (130, 190)},
    "leisure": {
        "leads": range(7, 45),
        "nights": dict.fromkeys((2, 3, 4, 5), 0.25),
        "fees": (90, 140),
    },
}
WEIGHTS = np.array([3.0, 1.0])
HOTEL = {"start": "arrive", "end": "depart", "product": "room", "type": "segment", "fee": "total"}
HOTEL |= {"booked": "booked", "reservations": True}


def _date(day):
    return (FIRST_DAY + pd.Timedelta(days=int(day))).strftime("%Y-%m-%d")


def hotel_log(
    seed,
    demand=(5, 7),
    days=180,
    rooms=ROOMS,
    cancel=(0, 0),
    overbook=0,
    price=None,
    weekly=1,
    offers=None,
):
    """`cancel` is the chance on each day before check-in, and of a no-show. One number is
    the share that cancels, whatever the lead, on any of its days alike.

    `price` gives a factor for a night, a lead and a number from 0 to 1. Friday's leisure demand is
    `weekly` times that of other days. Guests who are walked leave no row. `offers` says which
    rooms to offer, from the guest, the first night and the rooms left on each night.
    """
    rng, requests = np.random.default_rng(seed), []
    for (name, guest), rate in zip(GUESTS.items(), demand, strict=True):
        for day in range(days):
            factor = weekly if name == "leisure" and day % 7 == 4 else 1
            for _ in range(rng.poisson(rate * factor)):
                nights = rng.choice(list(guest["nights"]), p=list(guest["nights"].values()))
                lead = rng.choice(guest["leads"])
                if isinstance(cancel, float):
                    gone = [rng.integers(lead + 1)] * (rng.random() < cancel)
                else:
                    gone = [k for k in range(lead + 1) if rng.random() < cancel[k == 0]]
                when = day - lead + rng.random()
                requests.append((when, name, day, nights, lead, gone, *rng.random(2)))
    units = np.array(list(rooms.values()))
    booked, to_cancel, rows = np.zeros((2, days + 5), int), [], []
    for when, name, day, nights, lead, gone, choice, mood in sorted(requests):
        while to_cancel and to_cancel[0][0] < when // 1:
            _, room, first, end = heapq.heappop(to_cancel)
            booked[room, first:end] -= 1
        fits = booked[:, day : day + nights].max(axis=1) < np.floor(units * (1 + overbook) + 1e-9)
        if offers:
            fits &= offers(name, day, units[:, None] - booked[:, day : day + nights])
        room = np.searchsorted((WEIGHTS * fits).cumsum() / (1 + WEIGHTS @ fits), choice)
        if room == 2:
            continue
        booked[room, day : day + nights] += 1
        if gone:
            heapq.heappush(to_cancel, (day - gone[-1], room, day, day + nights))
        factors = [price(x, lead, mood) if price else 1 for x in range(day, day + nights)]
        total = round(GUESTS[name]["fees"][room] * sum(factors), 2)
        rows.append(
            (day - lead, day, day + nights, room, name, total, day - gone[-1] if gone else None)
        )
    columns = ["booked", "arrive", "depart", "room", "segment", "total", "cancelled on"]
    log, in_house = pd.DataFrame(rows, columns=columns), np.zeros_like(booked)
    for k, row in log[log["cancelled on"].isna()].sort_values("arrive", kind="stable").iterrows():
        if in_house[row.room, row.arrive] == units[row.room]:
            log = log.drop(k)
        else:
            in_house[row.room, row.arrive : row.depart] += 1
    log["status"] = np.where(log["cancelled on"].isna(), "Stayed", "Cancelled")
    for column in "booked", "arrive", "depart", "cancelled on":
        log[column] = log[column].map(_date, na_action="ignore")
    return log.assign(room=np.array(list(rooms))[log["room"]])


def revenue_of(log):
    return log["total"][log["status"] == "Stayed"].sum()


STATIONS = "centre", "north", "south"
FLEET = {"start": "out", "end": "in", "product": "from", "destination": "to", "fee": "paid"}


def fleet_log(seed, stock=(2, 6, 4), days=20, rate=2.0, nightly_moves=False):
    """Riders an hour at each station, from 07:00 to 19:00. Until noon most go to the centre."""
    rng, parked, riding, rows = np.random.default_rng(seed), list(stock), [], []
    for day in range(days):
        for hour in np.sort(rng.uniform(7, 19, rng.poisson(36 * rate))) + 24 * day:
            while riding and riding[0][0] <= hour:
                parked[heapq.heappop(riding)[1]] += 1
            origin = rng.integers(3)
            to = rng.choice(3, p=[0.8, 0.1, 0.1] if hour % 24 < 12 else [0.1, 0.6, 0.3])
            if parked[origin]:
                parked[origin] -= 1
                heapq.heappush(riding, (back := hour + rng.uniform(0.1, 0.5), to))
                rows.append((hour, back, STATIONS[origin], STATIONS[to], 2 + origin))
        if nightly_moves:
            parked, riding = list(stock), []
    log = pd.DataFrame(rows, columns=["out", "in", "from", "to", "paid"])
    for column in "out", "in":
        log[column] = (FIRST_DAY + pd.to_timedelta(log[column], "h")).dt.round("s")
    return log
