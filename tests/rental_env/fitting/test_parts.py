"""A fit records how it split its types, and `--like` splits a later log in the same way."""

import pandas as pd
import pytest

from rental_env import load_instance
from rental_env.fitting import fit
from rental_env.fitting.parts import parts_from_names

DAY = 86_400
OPTIONS = {"start": "start", "length": "days", "product": "room", "type": "type", "fee": "fee"}
LOG = pd.DataFrame(
    [
        (day, days, ahead, "room", "web", 10 * days + day.month + ahead)
        for day in pd.date_range("2024-06-21", "2024-07-10")
        for days in (1, 3, 7)
        for ahead in (0, 10)
    ],
    columns=["start", "days", "ahead", "room", "type", "fee"],
)
SPLITS = {"known_length": True, "season": "month"}


def parts(instance):
    return [customer.get("part") for customer in instance.to_dict()["types"]]


def edited(instance, change):
    return instance.replace(types=[dict(c) | change(z) for z, c in enumerate(instance.types)])


@pytest.fixture(scope="module")
def earlier():
    return fit(LOG, **OPTIONS, **SPLITS, lead="ahead").instance


def test_each_type_records_its_part(earlier):
    lengths = {"up_to": DAY}, {"over": DAY, "up_to": 3 * DAY}, {"over": 3 * DAY}
    assert parts(earlier) == [
        {"of": "web", "length": length, "month": month, "lead": lead}
        for length in lengths
        for month in (6, 7)
        for lead in ({"up_to": 0}, {"over": 0})
    ]


def test_a_fit_with_no_split_stays_in_format_1():
    instance = fit(LOG, **OPTIONS).instance
    assert (instance.format, parts(instance)) == (1, [None])


@pytest.mark.parametrize(
    "change",
    [lambda z: {"name": f"guest {z}, May"}, lambda z: {"part": None}],
    ids=["renamed", "saved by 0.2.0"],
)
def test_like_finds_the_same_parts(earlier, change):
    like = edited(earlier, change)
    later = fit(LOG.assign(fee=2 * LOG.fee), **OPTIONS, lead="ahead", like=like).instance
    assert [c.name for c in later.types] == [c.name for c in like.types]
    assert later.fees.tolist() == (2 * earlier.fees).tolist()
    assert parts(later) == parts(earlier)


def test_like_refuses_types_that_are_not_split_alike(earlier):
    like = edited(earlier, lambda z: {} if z else {"part": None})
    with pytest.raises(ValueError, match="not split alike"):
        fit(LOG, **OPTIONS, lead="ahead", like=like)


def test_the_names_of_the_shipped_hotel_give_its_parts():
    names = [customer.name for customer in load_instance("hotel-v1").types]
    found = dict(zip(names, parts_from_names(names, ["Groups"]), strict=True))
    assert found["Groups, up to 9 days"].model_dump(exclude_none=True) == {
        "of": "Groups",
        "length": {"over": 5 * DAY, "up_to": 9 * DAY},
    }
