"""Today's transfers and purchases for whole products, as two repeated offers.

`core.echelon` has the theory. The stores' offer says what each would take from an ample warehouse.
The purchases' offer has a row for each product, and goes under a budget like any other.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from newsvendor_cli.catalogue.offer import Margin
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.echelon import ChainDemand, variances
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import applying, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.core.quantiles import ComingDemand, Quantiles, expected
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules, in_packs, tidy

_HIGH_DEMAND = 0.99
"""The quantile of a store's demand that stands for its level, in judging how much is stranded."""
_MOST_UNMET_IN_STORES = 0.15
"""Of the demand that a fill rate leaves unmet, the share that an ample warehouse may leave."""
_LEAST_PREMIUM = 0.02
"""So that a lone store whose stock costs no more than the warehouse's still has a level."""
_AMPLE_FILL_RATE = 0.995
"""A store's aim where only the whole order has one."""
_ALIKE = 0.9
"""A store whose shortage costs this share of the highest does not earn less."""
_BISECTIONS = 12


def correlated(
    task: Callable[[], Forecast], terms: ItemTerms, model: Model, panel: Panel
) -> Forecast:
    """Forecast the rows of whole products, with the correlation ρ between each product's stores.

    The model also forecasts their sales together. With V that forecast's variance, once it is
    scaled to the sum of their means, ρ = (V − Σσᵢ²) / ((Σσᵢ)² − Σσᵢ²).
    """
    forecast, network = task(), terms.network
    assert network
    coming, rho = ComingDemand(forecast.window), np.zeros(len(panel))
    known = ~noted(forecast.unanswered, len(panel)) & network.sells
    known &= (panel.sales > 0).any(axis=1)
    if (network.total(1.0 * known) > 1).any():
        purchase = np.broadcast_to(terms.horizon, len(panel))[network.warehouse]
        horizon = purchase + network.transfer_time
        buyers, sales = network.totals(known.nonzero()[0], panel.rows(known))
        model = model_class("adaptive")("adaptive") if model.needs_purchases else model
        time = network.mean(horizon, floats(known))[network.group[buyers]]
        together = model.fit(model.evidence(sales)).predict(sales, time)
        table, each = coming.quantiles(horizon).at(slice(None)), network.group[buyers]
        spread = variances(table)
        mean, apart, sds = (
            network.total(part, known)[each] for part in (expected(table), spread, np.sqrt(spread))
        )
        own = Quantiles.of(together.demand).at(slice(None))
        variance = variances(own) * (mean / np.maximum(expected(own), 1e-9)).clip(max=2) ** 2
        rho[buyers] = ((variance - apart) / np.maximum(sds**2 - apart, 1e-9)).clip(0, 1)
        rho[buyers[noted(together.unanswered, len(buyers))]] = 0
    return replace(forecast, window=coming, correlation=rho)


def _in_whole_periods(terms: ItemTerms) -> ItemTerms:
    """A delivery that comes within a period can be sent on at the start of the next."""
    assert terms.inventory
    own = terms.inventory
    stock = terms.stock.as_promised(own.lead_time)
    if stock.wait is not None:
        late = stock.due * (stock.wait > 0)
        due = np.pad(stock.due - late, ((0, 0), (0, 1))) + np.pad(late, ((0, 0), (1, 0)))
        stock = replace(stock, due=due, wait=None)
    lead_time = np.where(own.varies, own.lead_time + 0.5, np.ceil(own.lead_time))
    return terms.under(replace(own, lead_time=lead_time), stock)


class Chain:
    """`terms` and `forecast` are by row, and the forecast is `correlated`."""

    def __init__(self, terms: ItemTerms, forecast: Forecast) -> None:
        assert terms.network
        assert forecast.correlation is not None
        self.network = network = terms.network
        self._terms = terms = _in_whole_periods(terms.for_each(len(network.buys)))
        assert terms.inventory
        self.inventory, self.stock = terms.inventory, terms.stock
        self._in_warehouse = terms.stock.position_within(terms.horizon)[network.buyers]

        # Each store's weight in its product's terms is its demand until the next purchase comes.
        coming, until = ComingDemand(forecast.window), terms.horizon[network.warehouse]
        self._weight = (np.nan_to_num(coming.over(until).mean, posinf=0) + 1e-9) * network.sells
        now = coming.over(network.transfer_time + 1)
        self.stores = stores = RepeatedOffer(self._of_stores(now), replace(forecast, demand=now))
        self._counted = counted = network.sells & ~stores.unsolved & ~stores.withheld
        self._weight *= counted
        self._ratio = np.nan_to_num(stores.terms.costs.ratio).clip(0, 1 - 1e-9)
        """α, by row."""

        # A store's ceiling grows with its demand, from now until today's purchase is sent on.
        then = coming(until - 1, network.transfer_time + 1).mean
        growth = np.fmax(then / np.where(now.mean > 0, now.mean, np.nan), 1)
        aims, lead_time = stores.decision.terms, self.inventory.lead_time[network.buyers]
        transfer_time = np.rint(np.nan_to_num(self._mean(network.transfer_time)))
        by_fill_rate = ~np.isnan(self._mean(aims.target_fill_rate))
        self.demand = demand = ChainDemand(
            network,
            coming,
            forecast.correlation,
            ceiling=stores.ceiling * growth,
            overshoot=np.maximum(stores.step - now.whole, 0) / 2,
            counted=counted,
            transfer_time=transfer_time,
            lead_time=lead_time + transfer_time,
            horizon=terms.horizon[network.buyers] + transfer_time,
            level=np.where(by_fill_rate, 1, np.nan_to_num(self._mean(self._ratio), nan=1)),
        )
        if (by_service := ~np.isnan(self._mean(aims.service_level)) & ~by_fill_rate).any():
            self.demand = replace(demand, level=np.where(by_service, demand.reached, demand.level))

        # A product has no answer only if none of its stores has one.
        reasons = applying(
            note._replace(items=network.any(note.items & network.sells) & ~network.any(counted))
            for note in stores.unanswered
        )
        self.pooled = Forecast(self.demand.covered, unanswered=reasons, window=self.demand)
        loss = self._store_loss()
        self.purchases = Purchases(self._of_purchases(loss), self.pooled, loss, self._in_warehouse)

    def orders(self) -> Floats:
        """Return by row what is sent or bought, under no limit; NaN where there is no answer."""
        bought = self.purchases.where_answered(self.purchases.own)
        order = self.stores.where_answered(self.sent(bought))
        order[self.network.buyers] = bought
        return order

    def sent(self, bought: Floats) -> Floats:
        """Return by row what is sent if so much of each product is bought.

        Where sales are lost, the stock is first allotted for all the periods until the next
        delivery. What a store will need later stays behind, and no store that earns less than
        another gets more than its allotment. The rest goes where it saves most now.
        """
        network, terms, ample = self.network, self._terms, self.ample
        buyers, order = network.buyers, np.zeros(len(ample))
        order[buyers] = np.nan_to_num(bought)
        stock = self.stock.with_order(order, np.ceil(terms.lead_time))
        available, due = network.available(stock), stock.due[buyers]
        wait = np.where(due > 0, np.arange(due.shape[1]), np.inf)[:, 1:].min(axis=1, initial=np.inf)
        wait = np.minimum(wait, np.ceil(terms.horizon[buyers]))[network.group]

        if (saves := (wait > 1) & self._counted & ~self.inventory.backorders).any():
            most = np.where(saves, self.stores.most, ample)
            allotted = self._allotted(available, np.where(saves, wait, 1), ample, most)
            available = network.total(allotted := np.minimum(allotted, ample))
            ample = np.where(saves & (self._worth < _ALIKE), allotted, ample)
        return self._allotted(available, np.ones(len(ample)), ample, ample)

    def _allotted(self, available: Floats, periods: Floats, ample: Floats, most: Floats) -> Floats:
        """Share out the stock for the demand of the transfer time and so many periods.

        A unit that raises a store to the quantile F of that demand saves p·(1 − F/α). Bisection
        finds the saving λ at which the stores take all that there is. Fixed orders come first.
        """
        network, stores = self.network, self.stores
        demand = stores.coming.over(network.transfer_time + periods)

        def taken(saving: Floats) -> Floats:
            level = self._ratio * (1 - saving[network.group] / self._worth)
            need = np.nan_to_num(demand.quantile(level.clip(1e-9, 1 - 1e-9)).stock)
            need = tidy(np.maximum(need - stores.decision.cycle.effective_position, 0))
            need = np.minimum(in_packs(need * (level > 0), stores.step, up=True), most)
            return np.where(stores.is_fixed, ample, need)

        low, high = np.zeros(len(available)), np.ones(len(available))
        enough, too_much = ample * stores.is_fixed, np.maximum(taken(low), ample)
        for _ in range(_BISECTIONS * (network.total(too_much) > available).any()):
            amounts = taken(saving := (low + high) / 2)
            fits = network.total(amounts) <= available
            low, high = np.where(fits, low, saving), np.where(fits, saving, high)
            enough = np.where(fits[network.group], amounts, enough)
            too_much = np.where(fits[network.group], too_much, amounts)
        first = network.shared(enough, stores.step, available)
        spare = available - network.total(first)
        return tidy(first + network.shared(tidy(too_much - enough), stores.step, spare))

    @cached_property
    def _worth(self) -> Floats:
        """p, or what a target implies, as a share of the highest among the product's stores."""
        aims = self.inventory
        implied = np.nan_to_num(aims.holding_cost, nan=1) * aims.target / (1 - aims.target)
        worth = np.nan_to_num(np.where(np.isnan(aims.target), aims.shortage_cost, implied), nan=1)
        worth = np.maximum(worth, 1e-12) * np.where(self._counted, 1, 1e-12)
        return worth / self.network.largest(worth)[self.network.group]

    @property
    def ample(self) -> Floats:
        """What each row would take from an ample warehouse. The warehouse's own stays put."""
        return np.where(self._counted | self.stores.is_fixed, np.nan_to_num(self.stores.own), 0)

    def _mean(self, values: Floats) -> Floats:
        return self.network.mean(values, self._weight)

    def _of_stores(self, demand: Demand) -> ItemTerms:
        """Return the terms of the transfers, with the warehouse as a store that has no stock.

        Sending a unit adds only the share r of a store's holding cost, the *premium*. Selling it
        saves the rest as well. Likewise a store bears only the share r of the risk that a target
        allows, and the purchase the rest.

        A unit in a store can serve no other. So r is at least the part of a high level that the
        store does not expect to sell, times the other stores' share of the demand. Only that share
        of a unit's expiring counts, too, since it would age in the warehouse as well.
        """
        network, terms, own, stock = self.network, self._terms, self.inventory, self.stock
        buys, warehouse = network.buys, network.warehouse
        others = 1 - self._weight / np.maximum(network.total(self._weight), 1e-30)[network.group]
        high = np.maximum(demand.quantile(_HIGH_DEMAND).stock, 1e-30)
        unsold = 1 - np.fmin(demand.mean / high, 1) * (high > 1e-30)
        stranding = np.maximum(unsold * others, _LEAST_PREMIUM)
        holding = np.where(own.holding_cost > 0, own.holding_cost, np.nan)
        premium = np.fmax(1 - holding[warehouse] / holding, stranding)
        fill_rate = 1 - (1 - own.target_fill_rate) * np.minimum(premium, _MOST_UNMET_IN_STORES)
        aimless = np.isnan(own.target) & ~(own.priced & terms.own_aim)
        inventory = replace(
            own,
            holding_cost=own.holding_cost * premium,
            shortage_cost=own.shortage_cost
            + np.nan_to_num(holding) * (1 - premium) * (own.shortage_cost > 0),
            waste_cost=own.waste_cost * stranding,
            service_level=1 - (1 - own.service_level) * premium,
            target_fill_rate=np.where(aimless, _AMPLE_FILL_RATE, fill_rate),
            lead_time=network.transfer_time,
            lead_time_sd=0 * premium,
            review_period=np.ones(len(buys), np.int64),
            rules=OrderingRules(pack_size=np.where(buys, np.nan, own.rules.pack_size)),
        )
        life, expiring = stock.shelf_life, stock.expiring
        if expiring is not None:  # a transfer has the life of the warehouse's median unit
            middle = (network.too_old(stock) + network.available(stock) / 2)[network.group, None]
            aged = expiring[warehouse] > middle
            life = np.where(aged.any(axis=1), np.minimum(aged.argmax(axis=1) + 1, life), life)
            life = np.where(own.perishable, np.maximum(life - network.transfer_time, 1), np.inf)
            expiring = expiring * ~buys[:, None]
        stock = Stock(stock.on_hand * ~buys, stock.due * ~buys[:, None], expiring=expiring)
        stock = replace(stock, shelf_life=life, freshest_first=self.stock.freshest_first)
        return replace(
            terms.under(inventory, stock),
            breaks=PriceBreaks(),
            due=np.ones(1, bool),
            fixed_order=np.where(buys, np.nan, terms.fixed_order),
            max_stock=np.where(buys, np.inf, terms.max_stock),
            blocked=terms.blocked & ~terms.blocked[warehouse],
            own_aim=True,
        )

    def _of_purchases(self, store_loss: Floats) -> ItemTerms:
        """Return the terms of the purchases, by product, on the echelon stock."""
        network, own, stock, demand = self.network, self.inventory, self.stock, self.demand
        buyers, held = network.buyers, network.buys | self._counted
        stated, has_stores = own.rows(buyers), network.any(self._counted)
        fill_rate = self._mean(own.target_fill_rate) + store_loss
        inventory = replace(
            stated,
            holding_cost=np.fmin(stated.holding_cost, self._mean(own.holding_cost)),
            shortage_cost=np.where(has_stores, self._mean(own.shortage_cost), stated.shortage_cost),
            service_level=np.where(has_stores, self._service_at_the_end(), stated.service_level),
            target_fill_rate=np.where(has_stores, fill_rate, stated.target_fill_rate),
            lead_time=demand.lead_time,
        )

        # A delivery to the warehouse reaches the customers a transfer time later.
        delay = demand.transfer_time.astype(np.int64)[:, None]
        due = np.pad(network.total(stock.due, held & ~network.buys), ((0, 0), (0, delay.max())))
        arrivals = np.arange(stock.due.shape[1]) + delay
        due[np.arange(len(due))[:, None], arrivals] += stock.due[buyers]

        stranded = self._stranded()
        on_hand = tidy(network.total(stock.on_hand, held) - stranded)
        expiring = stock.expiring
        if expiring is not None:
            expiring = network.total(expiring, held) - stranded[:, None]
            expiring = expiring.clip(0, np.maximum(on_hand, 0)[:, None])
        echelon = replace(
            stock.rows(buyers),
            on_hand=on_hand,
            due=due,
            expiring=expiring,
            shelf_life=np.maximum(stock.shelf_life[buyers] - demand.transfer_time, 1),
        )
        terms = replace(self._terms.rows(buyers), network=None).under(inventory, echelon)
        return replace(terms, max_stock=terms.max_stock + echelon.position - stock.position[buyers])

    def _service_at_the_end(self) -> Floats:
        """Return the purchase's target: a store lasts a period if both levels do, and it is
        supplied in every period of the purchase's cycle."""
        demand = self.demand
        target = (self._mean(self.inventory.service_level) / demand.level).clip(max=0.9999)
        if not (several := (demand.horizon > demand.lead_time + 1) & ~np.isnan(target)).any():
            return target
        mean = np.nan_to_num(demand.covered.mean, posinf=0)
        stock = first_true_of_all(
            lambda stock: ~(demand.mean_service(stock) < target), mean, mean / 8, demand.whole
        )
        return np.where(several, np.fmin(demand.covered.at(stock).service - 1e-9, target), target)

    def _stranded(self) -> Floats:
        """Return by product the stock that cannot stand in for today's purchase.

        That is what a store is expected to have above its level at the end of the horizon, and
        what the warehouse has beyond whole packs.
        """
        network, stores, demand = self.network, self.stores, self.demand
        time, fixed = demand.pooled_time[network.group], self.ample * stores.is_fixed
        then = stores.coming(time, network.transfer_time + 1)
        level = then.quantile(self._ratio.clip(1e-9)).stock
        level = np.minimum(level, demand.ceiling) + demand.overshoot
        above = np.maximum(stores.usable + fixed - np.nan_to_num(level), 0)
        if (above * time * self._counted).any():
            left = stores.coming.over(np.where(time > 0, time, 1)).at(above).leftover
            above = np.where(time > 0, np.fmin(left, above), above)
        stranded = network.total(np.where(self._counted, above, fixed))
        pack = -network.largest(np.where(self._counted, -stores.step, np.nan))
        odd = np.maximum(self._in_warehouse, 0) % np.where(pack > 1, pack, np.nan)
        return np.where(demand.whole, np.rint(stranded), stranded) + np.nan_to_num(odd)

    def _store_loss(self) -> Floats:
        """Return the share of each product's demand that an ample warehouse would not meet."""
        demand, stores = self.demand, self.stores.decision.terms
        level = demand.at_level(demand.need, demand.level[:, None])
        mean = np.maximum(expected(demand.need), 1e-30) / (demand.transfer_time + 1)
        loss = expected(np.maximum(demand.need - level, 0)) / mean
        asked = ~np.isnan(self.inventory.target_fill_rate)
        return np.fmax(loss, 1 - self._mean(np.where(asked, stores.target_fill_rate, np.nan)))


class Purchases(RepeatedOffer):
    """Its service is that of the stores' customers, and its levels are the warehouse's own."""

    def __init__(
        self, terms: ItemTerms, forecast: Forecast, store_loss: Floats, in_warehouse: Floats
    ) -> None:
        super().__init__(terms, forecast)
        assert isinstance(forecast.window, ChainDemand)
        self._demand, self._store_loss = forecast.window, store_loss
        self._in_stores = self.decision.position - in_warehouse

    def levels(self, margin: Margin | None = None) -> tuple[Floats, Floats]:
        point, level = super().levels(margin)
        return tidy(point - self._in_stores), tidy(level - self._in_stores)

    def figures(self, order: Floats, margin: Margin | None = None) -> dict[str, Floats]:
        figures, demand = super().figures(order, margin), self._demand
        stock = self.decision.cycle.effective_position + order
        earlier = demand.mean_service(stock) - demand.covered.at(stock).service
        # A formula takes the demand that was cut from X as unmet, and paths never see it.
        kept = demand.at_level(demand.need, demand.level[:, None] * np.linspace(0, 1, 513)[1::2])
        cut = (expected(demand.need) - kept.mean(axis=1)) * (demand.level < 1)
        cut *= self.decision.cycle.exact / np.maximum(self.demand, 1e-30)
        return figures | {
            "service_level": (figures["service_level"] + earlier).clip(0, 1) * demand.level,
            "fill_rate": (figures["fill_rate"] + cut - self._store_loss).clip(0, 1),
            "reorder_point": np.maximum(figures["reorder_point"], -self.decision.unit),
            "order_up_to": np.maximum(figures["order_up_to"], 0),
            "own_level": np.maximum(figures["order_up_to"], 0),
        }
