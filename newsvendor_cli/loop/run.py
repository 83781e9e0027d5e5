"""Run policies through a world. Each one keeps its own stock, and all meet the same demand.

for each stage of the world:
    proposal = policy.propose(what was known, its stock)
    order = the proposal, settled under the limits
    stock, entries = world.play(stock, order)
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import ceil
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.offer import Claims
from newsvendor_cli.catalogue.settlement import settle
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import in_packs
from newsvendor_cli.loop.ledger import Ledger
from newsvendor_cli.loop.policy import Forecaster, Policy, Proposal, Situation
from newsvendor_cli.loop.rationing import rationed
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World
from newsvendor_cli.workers import Pool


@dataclass(frozen=True)
class Contender(PerItem):
    """A policy, with its terms and its stock.

    Contenders that share a forecaster must have the same horizon.
    """

    policy: Policy
    terms: ItemTerms


class _Part(NamedTuple):
    """One contender's proposal for one chunk, as a worker sends it back."""

    contender: int
    rows: Ints
    steps: Ints | int
    proposal: Proposal
    claims: Claims | tuple[()]


def run(
    world: World, contenders: Sequence[Contender], pool: Pool, limits: Limits | None = None
) -> Ledger:
    """Play the world to its end. The `limits` hold in each stage, which must be one moment."""
    contenders, limits = list(contenders), limits if limits and limits.binding else None
    shape = len(contenders), world.items, world.steps
    ledger = Ledger.blank(shape, with_claims=world.checks_claims)
    orders = ledger.entries.order
    orders[:] = np.nan
    stages = list(world.stages())
    for stage in pool.watched(stages, len(stages), world.label):
        contenders = [replace(c, terms=world.terms_in(stage, c.terms)) for c in contenders]
        parts = _proposals(world, stage, contenders, pool, keep_offers=bool(limits))
        for part in _within(limits, list(parts), contenders, ledger, pool) if limits else parts:
            cells = part.contender, part.rows, part.steps
            orders[cells] = part.proposal.order
            ledger.answered[cells] = ~np.isnan(part.proposal.order)
            _note(ledger, part.proposal.unanswered, part.rows)
            for claims, claim in zip(ledger.claims, part.claims, strict=True):
                claims[cells] = claim
        for place, contender in enumerate(contenders):
            stock, entries = world.play(contender.terms, orders[place, :, stage.steps], stage)
            contenders[place] = replace(contender, terms=replace(contender.terms, stock=stock))
            for whole, played in zip(ledger.entries, entries, strict=True):
                whole[place, :, stage.steps] = played
    ledger.claims[:, ~ledger.answered] = np.nan
    return ledger


def _within(
    limits: Limits,
    parts: list[_Part],
    contenders: Sequence[Contender],
    ledger: Ledger,
    pool: Pool,
) -> Iterator[_Part]:
    """Join each contender's proposals into one whose purchases keep the limits.

    A policy that can say what each order is worth gets the best ones. Rationing then changes
    nothing, unless the items' floors alone exceed the budget.
    """
    for place, contender in enumerate(contenders):
        own = [part for part in parts if part.contender == place]
        if contender.policy.as_placed or not own:
            yield from own
            continue
        rows, proposals = np.concatenate([p.rows for p in own]), [p.proposal for p in own]
        proposed = np.concatenate([proposal.order for proposal in proposals])
        step = np.concatenate([np.broadcast_to(p.step, len(p.order)) for p in proposals])
        network = contender.terms.network
        bought = np.argsort(rows)[network.buyers] if network else np.arange(len(rows))
        wanted, theirs = np.nan_to_num(proposed[bought]), limits.rows(rows[bought])
        if offers := [proposal.offer for proposal in proposals if proposal.offer]:
            settled = settle(offers, theirs, pool)
            wanted = settled.order
            _note(ledger, settled.left_out, rows[bought])
        least = in_packs(contender.terms.rules.rows(rows[bought]).min_order, step[bought], up=True)
        order = rationed(wanted, step[bought], least, theirs)
        ledger.cut_back[place] += bool(offers) and (order < wanted).any()
        for part in own:
            _note(ledger, part.proposal.unanswered, part.rows)
        proposed[bought] = np.where(np.isnan(proposed[bought]), np.nan, order)
        yield own[0]._replace(rows=rows, proposal=Proposal(proposed, step))


def _note(ledger: Ledger, reasons: Notes, rows: Ints) -> None:
    for reason in reasons:
        items = ledger.reasons.setdefault(reason.text, np.zeros(ledger.answered.shape[1], bool))
        items[rows[np.broadcast_to(reason.items, len(rows))]] = True


def _proposals(
    world: World, stage: Stage, contenders: Sequence[Contender], pool: Pool, *, keep_offers: bool
) -> Iterator[_Part]:
    """Give every contender's proposals for the stage, chunk by chunk.

    Contenders with the same forecaster form a team, for which each chunk is forecast once.
    """
    teams = defaultdict[tuple[Forecaster | None, bool], list[int]](list)
    for place, contender in enumerate(contenders):
        teams[contender.policy.forecaster, contender.policy.as_placed].append(place)

    ask = partial(_propose, world.ordering_periods, keep_offers, world.checks_claims)

    def tasks_at(moment: Moment) -> Iterator[Callable[[], list[_Part]]]:
        for (forecaster, as_placed), places in teams.items():
            items = moment.open if as_placed else moment.reviewed
            if not items.any():
                continue
            for chunk in world.chunks(moment.now, items, forecaster, contenders[places[0]].terms):
                team = {place: contenders[place] for place in places}
                if not np.array_equal(chunk.rows, np.arange(world.items)):
                    team = {place: whole.rows(chunk.rows) for place, whole in team.items()}
                yield partial(ask, chunk, moment.now, team)

    chunk_counts = [ceil(world.items / world.chunk_size(forecaster)) for forecaster, _ in teams]
    if max(chunk_counts) == 1:  # tasks so small that one worker does a whole moment
        bundles = (partial(_all, list(tasks_at(moment))) for moment in stage.moments)
        results = pool.run(bundles, len(stage.moments), world.label)
    else:
        tasks = chain.from_iterable(map(tasks_at, stage.moments))
        results = pool.run(tasks, len(stage.moments) * sum(chunk_counts), world.label)
    return chain.from_iterable(results)


def _propose(
    ordering_periods: range | None,
    keep_offers: bool,
    with_claims: bool,
    chunk: Chunk,
    now: int,
    team: dict[int, Contender],
) -> list[_Part]:
    """Forecast one chunk, and ask each contender. Only what is needed is sent back."""
    panel, forecast = chunk.evidence()
    parts = []
    for place, contender in team.items():
        situation = Situation(panel, forecast, contender.terms, now, ordering_periods)
        proposal = contender.policy.propose(situation)
        slim = Proposal(
            np.broadcast_to(proposal.order, len(chunk.rows)),
            proposal.step,
            proposal.unanswered,
            proposal.offer if keep_offers else None,
        )
        claims = proposal.claims() if with_claims else ()
        parts.append(_Part(place, chunk.rows, chunk.steps, slim, claims))
    return parts


def _all(tasks: Sequence[Callable[[], list[_Part]]]) -> list[_Part]:
    return [part for task in tasks for part in task()]
