"""The flags that say what a log means, for the commands that read one."""

import contextlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from baselines.cli import common

Command = Callable[..., None]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def _flags(
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="CSV, xlsx, Parquet, HTML or iCal, zipped or not.")
    ],
    start: Annotated[str, _option("COL", "When a rental began. Join several columns with +.")],
    product: Annotated[str | None, _option("COL", "What was rented. Default: one product.")] = None,
    end: Annotated[str | None, _option("COL", "When it ended. Empty means still open.")] = None,
    end_inclusive: Annotated[
        bool,
        typer.Option("--end-inclusive", help="--end is the last night, not the day of leaving."),
    ] = False,
    length: Annotated[
        str | None, _option("COL", "How long it lasted. Columns joined with + add up.")
    ] = None,
    length_unit: Annotated[
        str | None, _option("TIME", "The unit of --length, such as second.")
    ] = None,
    type: Annotated[str | None, _option("COL", "The kind of customer.")] = None,
    units: Annotated[str | None, _option("COL", "How many units a row took. Default: 1.")] = None,
    uses: Annotated[
        list[str] | None, _option("RULE", "What a product takes, as 'house = A + B'. Repeatable.")
    ] = None,
    fee: Annotated[
        str | None, _option("COL", "What was paid, in total unless --fee-per is given.")
    ] = None,
    fee_per: Annotated[
        str | None, _option("TIME", "The fee is a rate for this time, such as night.")
    ] = None,
    fee_rule: Annotated[
        str | None, _option("RULE", "A formula, such as '1 + 0.15 * minutes'.")
    ] = None,
    booked: Annotated[
        str | None, _option("COL", "When it was booked. Gives advance booking.")
    ] = None,
    lead: Annotated[str | None, _option("COL", "How long ahead it was booked, instead.")] = None,
    lead_unit: Annotated[str | None, _option("TIME", "The unit of --lead.")] = None,
    reservations: Annotated[
        bool, typer.Option("--reservations", help="Stays are booked for known dates.")
    ] = False,
    cancelled: Annotated[
        str | None, _option("TEST", "Cancelled rows, such as 'status = Cancelled|No-Show'.")
    ] = None,
    cancelled_on: Annotated[str | None, _option("COL", "When they were cancelled.")] = None,
    overbook: Annotated[
        float | None, _option("SHARE", "Of the capacity. Default: from the bookings.")
    ] = None,
    walk_cost: Annotated[
        float | None, _option("MONEY", "Of a night elsewhere, for a guest with no unit.")
    ] = None,
    destination: Annotated[
        str | None, _option("COL", "Where it was returned. Gives one-way trips.")
    ] = None,
    drivers: Annotated[
        float | None, _option("N", "Add drivers, who can make so many moves an hour.")
    ] = None,
    move_cost: Annotated[float | None, _option("MONEY", "Of one move.")] = None,
    move_time: Annotated[
        str | None, _option("TIME", "Of one move. Default: that of a usual trip.")
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Keep the log's rows in the file, as its customers.")
    ] = False,
    share: Annotated[
        float | None, _option("CHANCE", "That an episode of --replay keeps a row. Default: 1.")
    ] = None,
    request: Annotated[
        str | None, _option("COL", "The id that the rows of one offer share.")
    ] = None,
    chosen: Annotated[str | None, _option("COL", "Whether this row's product was taken.")] = None,
    id: Annotated[str | None, _option("COL", "The id that the rows of one rental share.")] = None,
    time_unit: Annotated[
        str | None, _option("TIME", "Times are elapsed numbers of this, such as s.")
    ] = None,
    empty_stays: Annotated[
        str | None, _option("keep|drop", "Rows that end as they start. Default: keep.")
    ] = None,
    where: Annotated[
        list[str] | None, _option("TEST", "Keep rows such as 'adr > 0'. Repeatable.")
    ] = None,
    since: Annotated[str | None, _option("DATE", "The first day of the window.")] = None,
    until: Annotated[str | None, _option("DATE", "The last day of the window.")] = None,
    as_of: Annotated[
        str | None, _option("DATE", "When the log was saved. Default: the kept rows' last time.")
    ] = None,
    ahead: Annotated[
        int | None, _option("DAYS", "Start from the books on the morning of --as-of, and forecast.")
    ] = None,
    name: Annotated[str | None, _option("TEXT", "The instance's. Default: the log's.")] = None,
    description: Annotated[
        str | None, _option("TEXT", "Kept in the file, for a credit say.")
    ] = None,
    capacity: Annotated[
        list[str] | None, _option("[NAME=]N", "Repeatable. Default: from the log.")
    ] = None,
    no_purchase: Annotated[
        float | None, _option("RATE", "Who takes nothing. Default: 0.2.")
    ] = None,
    demand: Annotated[float | None, _option("FACTOR", "Multiplies the estimated demand.")] = None,
    period: Annotated[str | None, _option("TIME", "The length of a period, such as 15min.")] = None,
    bin: Annotated[str | None, _option("TIME", "How long an arrival rate holds.")] = None,
    min_rows: Annotated[
        int | None, _option("N", "Pool a type and product with fewer rentals.")
    ] = None,
    known_length: Annotated[
        bool, typer.Option("--known-length", help="Split types by the length asked for.")
    ] = False,
    season: Annotated[str | None, _option("month", "Let fees and lengths differ by month.")] = None,
    like: Annotated[
        Path | None, _option("EARLIER.json", "Take this fit's products, types and clock.")
    ] = None,
    date_order: Annotated[
        str | None, _option("dmy|mdy|ymd", "For dates such as 01/02/2024.")
    ] = None,
    decimal: Annotated[str | None, _option(".|,", "For numbers such as 1.234.")] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "Where the business is, such as Europe/Lisbon.")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "If neither Unicode nor Windows-1252.")] = None,
    sheet: Annotated[
        str | None, _option("NAME", "The workbook's sheet, or the zip's file.")
    ] = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the instance against the log.")] = None,
) -> None:
    """Only its signature is used."""


def with_log_flags(command: Command) -> Command:
    """Typer reads the signature. The command gets these flags as its `**flags`."""
    log, start, *others = inspect.signature(_flags).parameters.values()
    *own, _ = inspect.signature(command).parameters.values()
    every = [x.replace(kind=x.KEYWORD_ONLY) for x in (log, start, *own, *others)]
    command.__dict__["__signature__"] = inspect.Signature(every)
    command.__annotations__ = {x.name: x.annotation for x in every}
    return command


@contextlib.contextmanager
def options_of_fit(
    flags: dict[str, Any], outputs: dict[str, Path | None]
) -> Iterator[dict[str, Any]]:
    """Check the files, and give the keywords of `fit`. An error about one then names its flag."""
    log = flags["log"]
    common.check_files(
        outputs | {"--plot": flags["plot"]}, [log, flags["like"] or log], flags["plot"]
    )
    options = {key: value for key, value in flags.items() if value is not None}
    for key in "plot", "capacity":
        options.pop(key, None)
    try:
        yield options | _capacities(flags["capacity"] or [])
    except ValueError as error:
        from rental_env.fitting import flag  # slow to import

        field, colon, reason = str(error).partition(":")
        raise ValueError(
            f"{flag(field)}{colon}{reason}" if field in options.keys() - {"log"} else error
        ) from None


def _capacities(words: list[str]) -> dict[str, Any]:
    options: dict[str, Any] = {"capacities": {}}
    for word in words:
        name, equals, count = word.rpartition("=")
        if not count.strip().isdecimal():
            raise ValueError(f"--capacity takes N or NAME=N (got {word!r})")
        if equals:
            options["capacities"][name.strip()] = int(count)
        else:
            options["capacity"] = int(count)
    return options
