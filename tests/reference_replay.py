"""Tiny replays, and slow, plain answers for them that read only the instance's file.

With two products and no outside option, a row takes the other product if its own is not shown. So
an episode with every row has no chance in it.
"""

import itertools

import numpy as np

KINDS = "walk-in", "dated", "trips"
DAYS, LEAD, NIGHTS, PERIODS_A_DAY = 4, 2, 3, 2


def replay_data(kind, seed, rows=7, products=2, share=1.0):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    types = [
        {
            "name": f"z{z}",
            "fees": rng.integers(2, 9, products).tolist(),
            "choice": {"model": "mnl", "weights": [1.0] * products, "outside": 0.0},
        }
        for z in range(2)
    ]
    data = {
        "name": kind,
        "products": [
            {"name": f"p{i}", "capacity": int(rng.integers(1, 3))} for i in range(products)
        ],
        "types": types,
    }
    log = {"type": rng.integers(2, size=rows), "product": rng.integers(products, size=rows)}
    log["fee"] = rng.integers(1, 60, rows)
    if kind == "dated":
        _add_stays(data, log, rng)
    else:
        _add_rentals(data, log, rng)
    if kind == "trips":
        for customer in types:
            customer["returns_to"] = {f"p{i}": 1 / products for i in range(products)}
        log["destination"] = rng.integers(-1, products, rows)
    return data | {"replay": {"share": share} | {key: x.tolist() for key, x in log.items()}}


def _add_rentals(data, log, rng):
    data["horizon"] = 8
    for customer in data["types"]:
        customer |= {"arrival": 0.3, "duration": {"kind": "fixed", "periods": 2}}
    log["period"] = log["tie"] = np.sort(rng.integers(8, size=len(log["fee"])))
    log["end"] = log["period"] + rng.integers(5, size=len(log["fee"]))


def _add_stays(data, log, rng):
    rows = len(log["fee"])
    data["calendar"] = {"days": DAYS, "periods_per_day": PERIODS_A_DAY, "overbook": 1}
    data["calendar"] |= {"walk_cost": 12, "rates": [1, 1.5, 0.5, 1]}
    for customer in data["types"]:
        customer |= {"requests": 0.5, "lead": [0.4, 0.3, 0.3], "nights": [0.5, 0.5, 0]}
        customer["cancel"] = 0.1
    log["period"] = np.sort(rng.integers((DAYS + LEAD) * PERIODS_A_DAY, size=rows))
    day = log["period"] // PERIODS_A_DAY - LEAD
    log["check_in"] = rng.integers(day.clip(0), (day + LEAD).clip(max=DAYS - 1) + 1)
    log["nights"] = rng.integers(1, NIGHTS + 1, rows)
    log["notice"] = np.where(rng.random(rows) < 0.3, rng.integers(log["check_in"] - day + 1), -1)


def rows_of(data):
    log = {key: x for key, x in data["replay"].items() if key != "share"}
    return [dict(zip(log, values, strict=True)) for values in zip(*log.values(), strict=True)]


def revenue(data, offers):
    """`offers` has the flags that are asked for each row."""
    return (_of_stays if "calendar" in data else _of_rentals)(data, offers)


def best_revenue(data):
    """Over every way to give each row one product or none."""
    alone = np.vstack([np.zeros(len(data["products"])), np.eye(len(data["products"]))]) > 0
    return max(revenue(data, x) for x in itertools.product(alone, repeat=len(rows_of(data))))


def _sale(data, row, shown):
    """The product and its fee, or None."""
    if not any(shown):
        return None
    product = row["product"] if shown[row["product"]] else list(shown).index(True)
    fees = data["types"][row["type"]]["fees"]
    return product, row["fee"] * fees[product] / fees[row["product"]]


def _of_rentals(data, offers):
    stock = [product["capacity"] for product in data["products"]]
    total, out = 0.0, []
    for row, offer in zip(rows_of(data), offers, strict=True):
        for end, place in out:
            stock[place] += end <= row["period"]
        out = [(end, place) for end, place in out if end > row["period"]]
        if sale := _sale(data, row, offer & (np.array(stock) > 0)):
            product, fee = sale
            total += fee
            stock[product] -= 1
            destination = row.get("destination", -1)
            out.append((row["end"], product if destination < 0 else destination))
    return total


def _of_stays(data, offers):
    capacity = np.array([product["capacity"] for product in data["products"]])
    booked, guests = np.zeros((2, DAYS + NIGHTS, len(capacity)), int)
    total, bookings = 0.0, []
    asking = list(zip(rows_of(data), offers, strict=True))
    for day in range(-LEAD, DAYS):
        for row, offer in asking:
            nights = slice(row["check_in"], row["check_in"] + row["nights"])
            fits = booked[nights].max(axis=0) < 2 * capacity
            is_today = row["period"] // PERIODS_A_DAY - LEAD == day
            if is_today and (sale := _sale(data, row, offer & fits)):
                total += sale[1]
                booked[nights, sale[0]] += 1
                bookings.append((row, nights, *sale))
        for row, nights, product, fee in bookings:
            if row["check_in"] - max(row["notice"], 0) != day:
                continue
            if row["notice"] < 0 and guests[nights, product].max() < capacity[product]:
                guests[nights, product] += 1
                continue
            booked[nights, product] -= 1
            walk = data["calendar"]["walk_cost"] * row["nights"] if row["notice"] < 0 else 0
            total -= max(fee, walk)
    return total


def early_and_late_rows(price):
    """Three rooms for two nights. Twelve rows ask early. Twelve later pay five times as much."""
    guest = {
        "requests": [3, 3],
        "nights": [1],
        "choice": {"model": "mnl", "weights": [1], "outside": 0},
    }
    early = guest | {"name": "early", "lead": [0] * 6 + [1], "fees": [20 * price]}
    late = guest | {"name": "late", "lead": [0, 1] + [0] * 5, "fees": [100 * price]}
    rows = {
        "share": 0.5,
        "period": np.repeat([4, 12, 44, 52], 6).tolist(),
        "type": [0] * 12 + [1] * 12,
        "product": [0] * 24,
        "fee": [20 * price] * 12 + [100 * price] * 12,
        "check_in": ([0] * 6 + [1] * 6) * 2,
        "nights": [1] * 24,
        "notice": [-1] * 24,
    }
    return {
        "calendar": {"days": 2, "periods_per_day": 8},
        "products": [{"name": "room", "capacity": 3}],
        "types": [early, late],
        "replay": rows,
    }
