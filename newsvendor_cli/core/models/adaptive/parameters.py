"""Every number that shapes the adaptive model, with what it does.

The numbers are the same for every file. Each class belongs to the module that its docstring
names. To try another value, build the model with it:

    AdaptiveModel(parameters=Parameters(steps=StepParameters(threshold=5)))
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class HistoryParameters:
    """How much of a file is read, and how (`history` and `sample`)."""

    most_periods: int = 1500
    """Only this many of the latest periods are read, which is four years of days."""
    most_items: int = 3000
    """What items share is learnt from at most this many of them."""
    most_cells: int = 400_000
    """The same limit, on items × periods."""
    crowd: int = 50
    """With fewer items than this, one item's latest sale could move what they share, and so lower
    its own forecast. Then there is no common factor, and pooling leaves out the latest period.
    With this many, the penalty on the traits that move the mean is doubled."""
    stray_fractions: float = 0.05
    """An item is counted in whole units if no more than this share of its sales are fractions."""
    launch_surprise: float = 4.0
    """Leading zeros mean a late launch if −log of their chance, had it been on sale, is more."""


@dataclass(frozen=True)
class StockOutParameters:
    """Demand in the periods that sold out (`stock_outs`)."""

    rounds: int = 8
    """The rounds of the EM algorithm. Stopping early bounds an item that always sells out."""
    neighbours: int = 25
    """The periods in the moving average that a sold-out period is judged against."""
    prior_periods: float = 8.0
    """The weight, in periods, of the catalogue's dispersion in the item's own."""
    caution: float = 3.0
    """The weight, in periods, of the belief that sales were all of demand. A short run of
    periods can sell out by luck."""


@dataclass(frozen=True)
class ClosureParameters:
    """When a shop, a store or an item's shelf is taken to be shut (`closures`)."""

    surprise: float = 9.0
    """Periods without a sale were closed if −log of their chance, had they been open, is more."""
    decay: float = 0.75
    """The weight of each earlier time that a weekday or a holiday came round, against the next."""
    majority: float = 4.0
    """A closure is a habit if the times that it was shut outweigh the others by this factor."""
    trading_days: int = 5
    """A daily seller's chance of a sale is judged on its best weekdays, and this is how many."""


@dataclass(frozen=True)
class DriverParameters:
    """The regression on drivers, holidays and the days around a closure (`design`, `drivers`)."""

    main_sd: float = 0.7
    """The prior standard deviation of the log effect of a driver."""
    holiday_sd: float = 0.4
    """The same for a holiday, a category of a text driver, and the days around a closure."""
    minor_sd: float = 0.2
    """The same for a lag, a recent mean, a bend, and the days around one named holiday."""
    negligible: float = 0.02
    """A minor term is dropped if it moves demand by less than this share. A positive driver,
    such as a price, teaches nothing about an item for which it has moved by less."""
    unit_range: float = 3.0
    """A driver is measured in units of this many of its standard deviations."""
    least_log_unit: float = 0.5
    """That unit is at least this for the log of a positive driver, so that small moves of a
    price cannot imply a huge elasticity."""
    strong_evidence: float = 3.0
    """A higher price raises demand only if its coefficient is this many standard errors above 0."""
    recent_periods: int = 6
    """The periods in a driver's recent mean, such as the price that customers are used to."""
    block_days: int = 28
    """Each block of this many periods has a free level, if the periods are days."""
    block_weeks: int = 26
    """The same for weeks."""
    block_periods: int = 12
    """The same for months and numbered periods."""
    most_categories: int = 24
    """A text driver has a coefficient for at most this many of its categories."""
    autocorrelation: float = 2.0
    """Errors come in runs, so it takes this many periods to be worth an independent one."""
    variation: float = 0.1
    """The prior guess at a coefficient's variance between items, or between groups, as a share
    of its prior variance. It counts as one item or group."""
    rounds: int = 12
    """The most rounds of empirical Bayes. An item's own fit then takes a third as many."""
    most_effect: float = 5.0
    """All drivers together move the log of demand by no more than this."""


@dataclass(frozen=True)
class SeasonParameters:
    """Patterns by weekday, time of year and day of the month (`cycles`, `seasons`)."""

    decay: float = 0.8
    """The weight of each year against the next nearer one. The sharp view of a weekday gives
    each week the same."""
    slow_decay: float = 0.98
    """The same for each month, and for each week in the smooth view of a weekday."""
    baseline_weeks: int = 3
    """The weeks in the moving average that a weekday is measured against."""
    payday_days: int = 5
    """The days over which the smooth view of the day of the month is averaged."""
    temper: float = 0.5
    """The factor on all evidence for a pattern, since two periods a cycle apart test each other."""
    strong_evidence: float = 3.0
    """A shared yearly or monthly pattern is used only if its log Bayes factor is more than this."""
    weekday_faith: float = 4.0
    """The log prior odds that a shared weekday pattern repeats in full, against not at all."""
    powers: int = 6
    """The number of powers from 0 to 1 at which each layer of a shared pattern is tried."""
    enough_sales: float = 5.0
    """A period in which this many sales are due counts half as a test of a shared pattern."""
    loudest: float = 0.9
    """No item has more say in a shared pattern than the one at this quantile."""
    swing_prior: float = 100.0
    """The information that it takes to half believe that items differ in a pattern's strength."""
    most_swing: float = 0.5
    """The most that the power to which they raise the pattern may vary, as a variance."""
    own_shrinkages: tuple[float, float, float] = (0.02, 1.5, 12.0)
    """An item's own pattern is tried with each of these numbers of sales added to every phase."""
    flat_items: float = 0.15
    """The items without a yearly pattern of their own that are imagined for each real item."""
    least_prior: float = 0.002
    """The least prior chance of each kind of own pattern, however flat the catalogue is."""
    rounds: int = 25
    """The rounds of the EM algorithm that finds those chances."""
    day_variance: float = 0.03
    """The relative variance of a whole shop's day, which a weekday seen only once has in it."""


@dataclass(frozen=True)
class CommonParameters:
    """What all items do together (`common`)."""

    rounds: int = 4
    """The rounds of iterative proportional fitting."""


@dataclass(frozen=True)
class StepParameters:
    """Change points in an item's sales (`steps`)."""

    threshold: float = 4.2
    """A step is plain at this many standard deviations. A straight line reaches √12, or 3.5."""
    reach: int = 40
    """The latest periods that are searched for a step in the level."""
    sales_after: int = 3
    """A step needs this many sales after it. One in the level needs twice as many before it."""
    rare_share: float = 0.3
    """An item that sells in under this share of periods may step in the size of its sales."""
    size_factor: float = 10.0
    """That size must change by at least this factor."""


@dataclass(frozen=True)
class LevelParameters:
    """The bank of filters that follows an item's level (`filters`)."""

    discounts: tuple[float, float, float, float] = (0.04, 0.1, 0.25, 0.5)
    """The share of its evidence that the slow, medium, quick and quickest filter forgets in a
    period. One more filter forgets nothing, and one follows a trend."""
    steady_prior: float = 1.75
    """The log prior weight of the filter that forgets nothing. The slow and medium ones have 0."""
    restless_prior: float = -1.0
    """The log prior weight of the two quick filters and the trend."""
    temper: float = 0.6
    """Scores count for this much of a log likelihood, since no filter is the truth."""
    memory: float = 0.98
    """The share of past scores and errors that is kept from one period to the next."""
    anchor: float = 0.3
    """The periods of the next slower filter's rate that each filter holds, so that none reaches
    zero. The trend never falls below this share of the quick filter's rate."""
    young_trend: float = 0.05
    """A ridge penalty on the trend's slope, which halves it in a history of about 7 periods."""
    quiet_period: float = 0.25
    """A period that is worth less than this share of an ordinary one ages the evidence less."""
    launch_odds: float = 0.05
    """The prior odds that an item with leading zeros was launched late."""
    half_life: float = 1.5
    """The years in which the evidence about bulk orders and drivers loses half of its weight."""


@dataclass(frozen=True)
class SaleParameters:
    """How often an item sells, how much at a time, and its bulk orders (`sales`, `state`)."""

    prior_spread: float = 0.1
    """The catalogue's κ, before any evidence."""
    prior_pairs: float = 30.0
    """The weight of that guess, in pairs of consecutive sales."""
    least_spread: float = 0.003
    """The least that κ may be. The most is 1."""
    least_excess: float = 0.05
    """A mean sale is taken to exceed one unit by at least this much, so that sizes can vary."""
    prior_sales: float = 4.0
    """The weight, in sales, of the catalogue's scatter in an item's own, and of the belief that
    an item has no bulk orders."""
    prior_fades: float = 8.0
    """The sales after which the weight of the catalogue's scatter is halved."""
    prior_zeros: float = 0.15
    """The periods without a sale that every item is taken to have had."""
    bulk_multiple: float = 4.0
    """A bulk order is over this many times the usual sale, and the sale just before it."""
    bulk_units: float = 8.0
    """It is also over this many units above the usual sale."""
    first_bulk: float = 30.0
    """An item's first bulk order may be a slip, so it counts as at most this many usual sales."""


@dataclass(frozen=True)
class PredictiveParameters:
    """From an item's state to the distribution of its demand (`predictive`, `totals`)."""

    damping: float = 0.98
    """The share of a trend's slope that is left a period later."""
    most_drift: float = 0.6
    """The relative variance that drift never exceeds, so that a longer total is never lower."""
    most_doubt: float = 2.0
    """The most relative variance that doubt about the level may add to a total."""
    headroom: float = 1.5
    """A sale varies no more than it could if it were at most this many times the item's largest."""
    unseen_chance: float = 0.03
    """The chance that a sale comes with a bulk order of a kind that the item has not yet had."""
    unseen_fades: float = 150.0
    """The sales after which that chance is halved."""
    unseen_size: float = 3.0
    """The mean of such an order, in standard deviations of a sale. It is at most half of the
    item's largest sale."""
    unseen_spread: float = 11.0
    """The squared coefficient of variation of such an order."""
    steady_noise: float = 0.25
    """Sales whose squared coefficient of variation is below this are less skewed than a
    lognormal, and less prone to bulk orders."""
    furthest: int = 400
    """The coming periods that are forecast one by one. Each later one is like their average."""


@dataclass(frozen=True)
class PoolingParameters:
    """The regression on the file's earlier windows (`training`, `features`, `pooling`)."""

    windows: tuple[int, ...] = (3000, 9000, 30_000)
    """About how many windows each stage of the search takes. The last is all that there are."""
    first_steps: int = 4
    """The steps of Fisher scoring in the first stage. Each later stage takes one."""
    windows_per_item: int = 400
    """The most windows that one item gives."""
    least_reach: int = 26
    """The windows start in at least this many of the latest periods."""
    long_window: int = 4
    """Half of the windows are one period long, and half are this many, or a week of days."""
    mark_scores: tuple[float, ...] = (-1.3, -0.3, 0.5, 1.3, 2.1, 3.0)
    """The marks at which a window is scored, in standard deviations of the log of its total."""
    least_chance: float = 1e-3
    """No outcome is given less chance than this, which bounds the pull of a freak."""
    largest_stake: float = 0.99
    """No window weighs more than the one at this quantile."""
    mean_penalty: float = 8.0
    """The ridge penalty on each coefficient that moves the mean, where demand is erratic."""
    shape_penalty: float = 5.0
    """The ridge penalty on each other coefficient."""
    constant_penalty: float = 0.2
    """The factor on the second for the coefficients that change every item's shape at once."""
    reach: float = 3.0
    """No adjustment, which is the log of a factor, goes beyond this."""
    news_fades: float = 4.0
    """The lead, in periods, at which half of the effect of recent movements has faded."""
    cushion: float = 0.1
    """The share of the level that is added to both sides of a ratio of rates, lest one be 0."""
    most_units: float = 400.0
    """Sales of more units than this are all alike to the regression."""
    least_scatter: float = 0.3
    """So are scatters below this, which are no luck and are not to be undone."""


@dataclass(frozen=True)
class ColdStartParameters:
    """Items that have little or no history (`cold_start`)."""

    like_spread: float = 0.2
    """The squared coefficient of variation of an item's level about that of the one it is like."""
    conflict: float = 9.0
    """A prior gives way to sales whose deviance from it is more, which is 3 standard deviations."""
    prior_items: float = 2.0
    """The weight, in items, of the typical group's spread of levels in each group's own."""
    largest_level: float = 0.99
    """No item counts for more in a group's prior than the one at this quantile of the catalogue."""
    unsold_share: float = 0.5
    """An item that has never sold gets this share of the demand of one that sold a single unit
    in its first period. It is Jeffreys's half a sale."""


@dataclass(frozen=True)
class RemarkParameters:
    """When a forecast gets a note or a line of explanation. These change no order."""

    noticeable: float = 0.02
    """Smaller relative effects go unmentioned."""
    long_break: int = 3
    """The periods without a sale that make a break."""
    dormant_sales: float = 8.0
    """An item is dormant once this many sales were due and did not come."""
    season_share: float = 0.12
    """The time of year is taken to matter in a horizon of over this share of a year."""
    driver_margin: float = 0.1
    """The share of its past range by which a driver may leave that range without a note."""


@dataclass(frozen=True)
class Parameters:
    """All of the model's numbers."""

    history: HistoryParameters = HistoryParameters()
    stock_outs: StockOutParameters = StockOutParameters()
    closures: ClosureParameters = ClosureParameters()
    drivers: DriverParameters = DriverParameters()
    seasons: SeasonParameters = SeasonParameters()
    common: CommonParameters = CommonParameters()
    steps: StepParameters = StepParameters()
    level: LevelParameters = LevelParameters()
    sales: SaleParameters = SaleParameters()
    predictive: PredictiveParameters = PredictiveParameters()
    pooling: PoolingParameters = PoolingParameters()
    cold_start: ColdStartParameters = ColdStartParameters()
    remarks: RemarkParameters = RemarkParameters()
