"""A catalogue's orders, chunk by chunk: each row by itself, or all together under their limits."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.chain import Chain, correlated
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts, Task, chunk_size
from newsvendor_cli.catalogue.offer import ItemOffer, Margin
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.settlement import Settlement, settle
from newsvendor_cli.catalogue.single_offer import SingleOffer
from newsvendor_cli.catalogue.tables import RowNotes
from newsvendor_cli.catalogue.terms import ItemTerms, Limits
from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, Notes, noted
from newsvendor_cli.errors import InputError
from newsvendor_cli.workers import Pool

Solved = tuple[ItemOffer, Chain | None]
"""The offer of a chunk's purchases and, with a warehouse, the chain that they supply."""


class OrderProblem(NamedTuple):
    """All that `plan` or `reorder` orders from."""

    catalogue: Catalogue
    terms: ItemTerms
    forecasts: Forecasts
    limits: Limits
    periods: Ragged | None = None
    """Under `each_period`, each row's item (`owner`) and coming period (`place`)."""

    @property
    def items(self) -> Ints:
        """Each row's item."""
        return self.periods.owner if self.periods else np.arange(len(self.catalogue))


class Placed(NamedTuple):
    """The orders of some rows."""

    figures: dict[str, Floats]
    """Those of `ItemOffer.figures`. They are NaN where a row has no answer."""
    notes: RowNotes
    withheld: Mask
    """The rows that are not to be ordered. Their demand is no part of the overall fill rate."""
    settled: Settlement | None = None
    """Its rows are the `purchases`."""
    purchases: Ints | slice = slice(None)
    """The rows that are bought from a supplier. The others are sent from a warehouse."""

    def rows(self, index: Ints) -> "Placed":
        figures = {name: figure[index] for name, figure in self.figures.items()}
        notes = self.notes._replace(which=self.notes.which[index])
        return self._replace(figures=figures, notes=notes, withheld=self.withheld[index])

    def share_met(self, rows: Mask | None = None) -> float | None:
        """Return the expected share of these rows' demand that is met; None if they have none.

        Unless told, they are the purchases, each of which speaks for all its stores.
        """
        index = self.purchases if rows is None else rows
        demand, fill_rate = self.figures["mean_demand"][index], self.figures["fill_rate"][index]
        wanted = np.isfinite(demand) & (demand > 0) & ~self.withheld[index]
        served = np.nansum((demand * fill_rate)[wanted])
        return float(served / demand[wanted].sum()) if wanted.any() else None


def offer(terms: ItemTerms, forecast: Forecast) -> ItemOffer:
    """Return the best order for each item by itself, and what any other would be worth."""
    return (RepeatedOffer if terms.carries_over else SingleOffer)(terms, forecast)


def place(problem: OrderProblem, pool: Pool) -> Placed:
    """Order for every row. Chunks are held in memory only if something ties them together.

    With a warehouse, a chunk is a `Chain` of whole products, and the limits bind its purchases.
    """
    forecasts, limits, network = problem.forecasts, problem.limits, problem.terms.network
    size = chunk_size(forecasts.model, forecasts.panel.periods)
    chunks = network.chunks(size) if network else forecasts.chunks
    tasks = (solving(problem, rows) for rows in chunks)
    if limits.binding:
        solved = pool.run(tasks, len(chunks), "Forecasting", threads=True)
        offers, chains = zip(*solved, strict=True)
        settled = settle(offers, limits.rows(network.buyers) if network else limits, pool)
        settled.insist()
        by_row = settled.order, settled.notes, settled.left_out, settled.margin
        bought = settled.rows.offers.map(placed_at, *by_row)
        settled.rows.offers.run = None  # a curve may be asked for when the pool is gone
        placed = _joined(map(_with_transfers, bought, chains))._replace(settled=settled)
    else:
        alone = (partial(_alone, task) for task in tasks)
        placed = _joined(pool.run(alone, len(chunks), "Planning", threads=True))
    if network:
        placed = placed.rows(np.argsort(np.r_[*chunks]))._replace(purchases=network.buyers)
    if np.isnan(placed.figures["order"]).all():
        _, reason = placed.notes.sets[np.bincount(placed.notes.which).argmax()][0]
        raise InputError(f"No item can be given an order: {reason.removeprefix('no order: ')}.")
    return placed


def placed_at(
    chunk: ItemOffer,
    order: Floats,
    remarks: Notes = (),
    left_out: Notes = (),
    margin: Margin | None = None,
) -> Placed:
    """Return the figures and the notes of these orders. The last three come from the whole order.

    A row has its first reason for no order, or else its notes; and then the cautions that add
    something.
    """
    count = len(order)
    blank, notes = np.zeros(count, bool), []
    for reason in chunk.unanswered + left_out:
        notes.append(reason._replace(text=f"no order: {reason.text}").only(~blank))
        blank = blank | reason.items
    notes += [note.only(~blank) for note in chunk.notes(order, margin) + remarks]
    for caution in chunk.cautions:
        notes.append(caution.only(~noted((n for n in notes if n.code == caution.code), count)))

    figures = {
        name: np.where(blank | chunk.unsolved, np.nan, figure)
        for name, figure in chunk.figures(order, margin).items()
    }
    figures["order"] = np.where(blank, np.nan, order)
    return Placed(figures, RowNotes.of(tuple(notes), count), chunk.withheld)


def _alone(task: Callable[[], Solved]) -> Placed:
    purchases, chain = task()
    return _with_transfers(placed_at(purchases, purchases.own), chain)


def solving(problem: OrderProblem, rows: slice | Ints) -> Callable[[], Solved]:
    """Return the picklable work of solving these rows. With a warehouse they are whole products."""
    terms, forecasts = problem.terms.rows(rows), problem.forecasts
    task = forecasts.task(rows)
    if terms.network:
        task = partial(correlated, task, terms, forecasts.model, forecasts.panel.rows(rows))
    return partial(_solved, terms, task)


def _solved(terms: ItemTerms, task: Task) -> Solved:
    if not terms.network:
        return offer(terms, task()), None
    chain = Chain(terms, task())
    return chain.purchases, chain


def _with_transfers(bought: Placed, chain: Chain | None) -> Placed:
    """Return any stores' transfers, with these purchases on the warehouse's rows."""
    if not chain:
        return bought
    network, sent = chain.network, chain.sent(bought.figures["order"])
    short = "the warehouse is short, so it gets less than it needs"
    notes = (Note("rationed", short, sent < chain.ample),)
    both = _joined([placed_at(chain.stores, sent, notes), bought])
    return both.rows(np.where(network.buys, len(sent) + network.group, np.arange(len(sent))))


def _joined(parts: Iterable[Placed]) -> Placed:
    """Put chunks end to end, a figure at a time, so that none is held twice."""
    figures, notes, withheld, *_ = zip(*parts, strict=True)
    whole, blanks = {}, [np.broadcast_to(np.nan, len(rows)) for rows in withheld]
    for name in dict.fromkeys(name for each in figures for name in each):
        chunks = [each.pop(name, blank) for each, blank in zip(figures, blanks, strict=True)]
        whole[name] = np.concatenate(chunks)
    return Placed(whole, RowNotes.joined(notes), np.concatenate(withheld))
