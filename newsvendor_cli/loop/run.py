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
from itertools import chain, groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.limits import Limits
from newsvendor_cli.catalogue.lines import Claims
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.settlement import settle
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import in_packs
from newsvendor_cli.loop.ledger import Entries, Ledger
from newsvendor_cli.loop.policy import Forecaster, Policy, Proposal, Situation
from newsvendor_cli.loop.rationing import rationed
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World
from newsvendor_cli.workers import Pool


@dataclass(frozen=True)
class Contender(PerItem):
    """A policy, with the terms and the stock that it starts from.

    Contenders that share a forecaster must have the same horizon.
    """

    policy: Policy
    orderer: Orderer


def run(
    world: World, contenders: Sequence[Contender], pool: Pool, limits: Limits | None = None
) -> list[Ledger]:
    """Return each contender's ledger. The `limits` hold at each moment by itself."""
    limits = limits if limits and limits.binding else None
    accounts = [_Account(world, contender) for contender in contenders]
    for stage in world.stages():
        now_holding = [account.contender for account in accounts]
        for moment, place, parts in _proposals(world, stage, now_holding, pool, bool(limits)):
            accounts[place].order(moment, parts, limits, pool)
        for account in accounts:
            account.play(stage.steps)
    return [account.ledger() for account in accounts]


class _Part(NamedTuple):
    """One contender's proposal for one chunk at one moment, as a worker sends it back."""

    now: int
    contender: int
    rows: Ints
    proposal: Proposal
    claims: Claims | None


class _Account:
    """One contender's stock and orders while the run goes on."""

    def __init__(self, world: World, contender: Contender) -> None:
        self._world, self.contender = world, contender
        shape = (world.items, world.steps)
        self._orders = np.full(shape, np.nan)
        self._claims = np.full((2, *shape), np.nan) if world.checks_claims else None
        self._entries: list[Entries] = []
        self._reasons: dict[str, Mask] = {}
        self._cut_back = 0

    def order(
        self, moment: Moment, parts: Sequence[_Part], limits: Limits | None, pool: Pool
    ) -> None:
        """Settle one moment's proposals, and note the orders."""
        rows = np.concatenate([part.rows for part in parts])
        order = np.concatenate([part.proposal.order for part in parts])
        if limits and not self.contender.policy.as_placed:
            settled = self._within(limits.rows(rows), rows, parts, pool)
            order = np.where(np.isnan(order), np.nan, settled)
        self._orders[rows, moment.step[rows]] = order
        for part in parts:
            self._remember(part.proposal.unanswered, part.rows)
            if self._claims is not None and part.claims:
                for table, claim in zip(self._claims, part.claims, strict=True):
                    table[part.rows, moment.step[part.rows]] = claim

    def play(self, steps: slice) -> None:
        orderer = self.contender.orderer
        stock, entries = self._world.play(orderer, self._orders[:, steps], steps)
        self.contender = replace(self.contender, orderer=replace(orderer, stock=stock))
        self._entries.append(entries)

    def ledger(self) -> Ledger:
        answered, claims = ~np.isnan(self._orders), None
        if self._claims is not None:
            claims = Claims(*np.where(answered, self._claims, np.nan))
        return Ledger(
            self.contender.policy.name,
            Entries.joined(self._entries),
            answered,
            self._reasons,
            self._cut_back,
            claims,
        )

    def _within(self, limits: Limits, rows: Ints, parts: Sequence[_Part], pool: Pool) -> Floats:
        """Choose the best orders within the limits if the policy can say what each is worth.

        Rationing then changes nothing, unless the items' floors alone exceed the budget.
        """
        proposals = [part.proposal for part in parts]
        wanted = np.nan_to_num(np.concatenate([proposal.order for proposal in proposals]))
        if chunks := [proposal.lines for proposal in proposals if proposal.lines]:
            settled = settle(chunks, limits, pool)
            wanted = settled.allocation.order
            self._remember(settled.left_out, rows)
        step = np.concatenate([np.broadcast_to(p.step, len(p.order)) for p in proposals])
        least = in_packs(self.contender.orderer.rules.rows(rows).min_order, step, up=True)
        order = rationed(wanted, step, least, limits)
        self._cut_back += bool(chunks) and bool((order < wanted).any())
        return order

    def _remember(self, reasons: Notes, rows: Ints) -> None:
        for reason in reasons:
            items = self._reasons.setdefault(reason.text, np.zeros(self._world.items, bool))
            items[rows] |= reason.items


def _proposals(
    world: World, stage: Stage, contenders: Sequence[Contender], pool: Pool, keep_lines: bool
) -> Iterator[tuple[Moment, int, list[_Part]]]:
    """For each moment of the stage and each contender's place, give its proposals by chunk."""
    teams = defaultdict[tuple[Forecaster | None, bool], list[int]](list)
    for place, contender in enumerate(contenders):
        teams[contender.policy.forecaster, contender.policy.as_placed].append(place)

    ask = partial(_propose, world.ordering_periods, keep_lines, world.checks_claims)

    def tasks_at(moment: Moment) -> Iterator[Callable[[], list[_Part]]]:
        for (forecaster, as_placed), places in teams.items():
            items = moment.open if as_placed else moment.reviewed
            if not items.any():
                continue
            for chunk in world.chunks(moment.now, items, forecaster, contenders[places[0]].orderer):
                team = {place: contenders[place] for place in places}
                if len(chunk.rows) < world.items:
                    team = {place: whole.rows(chunk.rows) for place, whole in team.items()}
                yield partial(ask, chunk, moment.now, team)

    chunk_counts = [ceil(world.items / world.chunk_size(forecaster)) for forecaster, _ in teams]
    if max(chunk_counts) == 1:  # tasks so small that one worker does a whole moment
        bundles = (partial(_all, list(tasks_at(moment))) for moment in stage.moments)
        results = pool.run(bundles, len(stage.moments), stage.label)
    else:
        tasks = chain.from_iterable(map(tasks_at, stage.moments))
        results = pool.run(tasks, len(stage.moments) * sum(chunk_counts), stage.label)

    moments = {moment.now: moment for moment in stage.moments}
    for now, parts in groupby(chain.from_iterable(results), key=lambda part: part.now):
        by_contender = defaultdict[int, list[_Part]](list)
        for part in parts:
            by_contender[part.contender].append(part)
        for place, own in by_contender.items():
            yield moments[now], place, own


def _propose(
    ordering_periods: range | None,
    keep_lines: bool,
    with_claims: bool,
    chunk: Chunk,
    now: int,
    team: dict[int, Contender],
) -> list[_Part]:
    """Forecast one chunk once, and ask each contender. Only what is needed is sent back."""
    panel, forecast = chunk.evidence()
    parts = []
    for place, contender in team.items():
        situation = Situation(panel, forecast, contender.orderer, now, ordering_periods)
        proposal = contender.policy.propose(situation)
        slim = Proposal(
            np.broadcast_to(proposal.order, len(chunk.rows)),
            proposal.step,
            proposal.unanswered,
            proposal.lines if keep_lines else None,
        )
        parts.append(
            _Part(now, place, chunk.rows, slim, proposal.claims() if with_claims else None)
        )
    return parts


def _all(tasks: Sequence[Callable[[], list[_Part]]]) -> list[_Part]:
    return [part for task in tasks for part in task()]
