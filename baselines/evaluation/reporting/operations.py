"""A policy's operations as tables and pictures."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.evaluation.reporting.page import Picture
from baselines.evaluation.reporting.plots import new_figure
from baselines.evaluation.reporting.tables import Grid
from baselines.evaluation.reporting.wording import WORDING
from baselines.policies import LEFT_EDGES, Operations
from rental_env.problem import Instance
from rental_env.support import GREY, Floats, Ints, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINES = 8  # resources, beyond which the stock is drawn as a heat map
_MOST_TYPES = 6
_MOST_PRODUCTS = 12
_NOTICEABLE = 0.02  # a share of the visits at which a product is withheld
_TIME_MATTERS = 0.04  # a share of the visits at which the time changes the offer


def percent(share: float) -> str:
    return "n/a" if np.isnan(share) else f"{share:.1%}"


def resource_rows(instance: Instance, operations: Operations) -> Grid:
    columns = (
        instance.resource_names,
        instance.capacity,
        operations.utilisation,
        operations.sold_out,
    )
    rows = [
        [name, f"{units:,}", *map(percent, shares)]
        for name, units, *shares in zip(*columns, strict=True)
    ]
    return Grid(WORDING.of(instance).resource_headers, rows)


def type_rows(instance: Instance, operations: Operations) -> Grid:
    columns = instance.types, operations.customers, operations.served
    rows = [
        [z.name, f"{count:,.1f}", percent(served)]
        for z, count, served in zip(*columns, strict=True)
    ]
    return Grid(["type", "customers expected", "served"], rows)


def overall(instance: Instance, operations: Operations) -> list[str]:
    """Utilisation over all units, time sold out over the resources in use, and customers served."""
    weights = instance.most_on_hand, instance.usage.matrix.any(axis=0), operations.customers
    shares = operations.utilisation, operations.sold_out, operations.served
    wholes = instance.capacity, *weights[1:]  # stations share one fleet
    return [
        percent(np.nansum(x * w) / ((whole * np.isfinite(x)).sum() or np.nan))
        for x, w, whole in zip(shares, weights, wholes, strict=True)
    ]


def stock_picture(instance: Instance, operations: Operations, policy: str) -> Picture:
    caption = f"The mean stock of each resource, under {policy}."
    return Picture(caption, partial(_stock, instance, operations.stock))


def offer_pictures(instance: Instance, operations: Operations, policy: str) -> list[Any]:
    """By the stock left, and by time too if that changes the offer for the same stock."""
    customers = operations.customers * ~instance.drivers
    typical = _mean(operations.withheld) * instance.demand.attraction * customers[:, None]
    by_stock = bool(operations.by_stock.size)  # results stored by 0.2.0 are by time alone
    withheld = operations.by_stock if by_stock else operations.withheld
    if not (np.nan_to_num(withheld)[~instance.drivers] > _NOTICEABLE).any():
        return [f"{policy} offers nearly everything that it can, to every customer."]
    types = largest(typical.sum(axis=1), _MOST_TYPES)
    products = largest(typical[types].sum(axis=0), _MOST_PRODUCTS)
    left = WORDING.of(instance).units_left
    if instance.overbook:
        left += ", counting all that may be overbooked"
    caption = (
        f"How often {policy} withholds a product that the customer might take, by"
        f" {left if by_stock else 'time'}. Grey is where that never came up."
    )
    if (len(types), len(products)) != instance.fees.shape:
        caption += f" These {len(types)} types and {len(products)} products have the most."
    draw = partial(_withheld, instance, types, products)
    blocks: list[Any] = [Picture(caption, partial(draw, withheld, by_stock))]
    if operations.timing > _TIME_MATTERS:
        caption = (
            "With the same stock, the offer also depends on the time. This is the same, by time."
        )
        blocks.append(Picture(caption, partial(draw, operations.withheld, False)))
    return blocks


def _mean(shares: Floats) -> Floats:
    return np.nansum(shares, axis=-1) / np.maximum(np.isfinite(shares).sum(axis=-1), 1)


def largest(values: Floats, most: int) -> Ints:
    return np.sort(np.argsort(-values, kind="stable")[:most])


def _heat(
    axes: Any, shares: Floats, names: Sequence[str], span: Sequence[float], colours: str
) -> Any:
    import matplotlib

    palette = matplotlib.colormaps[colours].with_extremes(bad=GREY + "66")
    extent = *span, len(names) - 0.5, -0.5
    image = axes.imshow(
        shares, palette, vmin=0, vmax=1, aspect="auto", interpolation="nearest", extent=extent
    )
    axes.set_yticks(range(len(names)), [literal(name, 26) for name in names], size=9)
    return image


def _stock(instance: Instance, stock: Floats) -> "Figure":
    wording = WORDING.of(instance)
    names = instance.resource_names
    *span, unit = wording.time_of_stock(instance)
    if len(names) <= _MOST_LINES:
        axes = (figure := new_figure(9, 3.6)).add_subplot()
        lines = axes.plot(
            np.linspace(span[0], span[1], 2 * stock.shape[1] + 1)[1::2],
            stock.T,
            marker=wording.marker,
        )
        axes.set(ylabel=wording.on_hand, ylim=(0, 1.02 if wording.can_fill else None), xlim=span)
        figure.legend(
            lines, [literal(name, 32) for name in names], loc="outside right upper", frameon=False
        )
    else:
        shown = largest(-_mean(stock), 100)
        axes = (figure := new_figure(9, 1.2 + 0.15 * len(shown))).add_subplot()
        shares, label = (1 - stock, "Share out") if wording.can_fill else (stock, wording.on_hand)
        image = _heat(axes, shares[shown], [names[r] for r in shown], span, "Blues")
        image.set_clim(0, 1 if wording.can_fill else np.nan_to_num(shares).max())
        figure.colorbar(image, label=label, shrink=min(20 / len(shown), 1))
    axes.set_xlabel(unit)
    axes.locator_params(axis="x", integer=True)
    return figure


def _withheld(
    instance: Instance, types: Ints, products: Ints, withheld: Floats, by_stock: bool
) -> "Figure":
    """A panel for each type, of the products that it may take. One column, to fit a phone."""
    *span, unit = WORDING.of(instance).time_of_offers(instance)
    shown = withheld[np.ix_(types, products)]
    if by_stock:
        bins = max(np.isfinite(shown).any(axis=(0, 1)).nonzero()[0], default=0) + 1
        span = [-0.5, bins - 0.5]
        unit = "Units left"
        shown = shown[..., :bins]
    rows = [np.flatnonzero(instance.active[z, products]) for z in types]
    heights = [max(len(own), 1) for own in rows]
    figure = new_figure(6.4, 0.7 + sum(0.42 + 0.2 * x for x in heights))
    panels = figure.subplots(len(types), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for axes, z, shares, own in zip(panels, types, shown, rows, strict=True):
        own = own if len(own) else np.zeros(1, int)
        names = [instance.products[i].name for i in products[own]]
        image = _heat(axes, shares[own], names, span, "Oranges")
        axes.set_title(literal(instance.types[z].name, 70), size=10, loc="left")
    if by_stock:
        panels[-1].set_xticks(range(bins), _bins_of_units_left()[:bins], size=8)
    panels[-1].set_xlabel(unit)
    shrink = min(2.2 / figure.get_figheight(), 1)
    figure.colorbar(image, ax=panels, label="Share withheld", shrink=shrink, anchor=(0, 1))
    return figure


def _bins_of_units_left() -> list[str]:
    labels = []
    for low, beyond in itertools.pairwise(LEFT_EDGES.tolist()):
        labels.append(str(low) if beyond == low + 1 else f"{low}\u2013{beyond - 1}")
    return [*labels, f"{LEFT_EDGES[-1]}+"]
