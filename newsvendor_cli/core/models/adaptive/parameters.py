"""The modelling choices, which are the same for every file.

Each group belongs to one step of the model. Numbers that only steady an estimate are constants
beside their use. To try another value, build the model with it:

    AdaptiveModel(parameters=Parameters(steps=StepParameters(threshold=5)))
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class HistoryParameters:
    """How much of a file is read (`history`)."""

    most_periods: int = 1500
    """Only this many of the latest periods are read, which is four years of days."""
    most_items: int = 3000
    """What items share is learnt from at most this many of them."""
    launch_surprise: float = 4.0
    """Leading zeros mean a late launch if −log of their chance, had it been on sale, is more."""


@dataclass(frozen=True)
class ClosureParameters:
    """When a shop, a store or an item's shelf is taken to be shut (`closures`)."""

    surprise: float = 9.0
    """Periods without a sale were closed if −log of their chance, had they been open, is more."""


@dataclass(frozen=True)
class DriverParameters:
    """The prior standard deviations of the log effects in the regression (`drivers`)."""

    main_sd: float = 0.7
    """Of a driver."""
    holiday_sd: float = 0.4
    """Of a holiday, a category of a text driver, and the days around a closure."""
    minor_sd: float = 0.2
    """Of a lag, a recent mean, a change of slope, and the days around one named holiday."""


@dataclass(frozen=True)
class SeasonParameters:
    """Patterns by weekday, time of year and day of the month (`seasons`)."""

    decay: float = 0.8
    """The weight of each year against the next nearer one, and of each week in the sharp estimate
    of a weekday."""
    strong_evidence: float = 3.0
    """A shared yearly or monthly pattern is used only if its log Bayes factor is more than this."""


@dataclass(frozen=True)
class CommonParameters:
    """What all items do together (`effects`)."""

    least_items: int = 50
    """With fewer items, one item's latest sale could move the common factor, so there is none."""


@dataclass(frozen=True)
class StepParameters:
    """Change points in an item's sales (`series`)."""

    threshold: float = 4.2
    """A step is plain at this many standard deviations. A straight line reaches √12, or 3.5."""


@dataclass(frozen=True)
class LevelParameters:
    """The filters that follow an item's level, and their weights (`filters`)."""

    discounts: tuple[float, float, float, float] = (0.04, 0.1, 0.25, 0.5)
    """The share of its evidence that the slow, medium, quick and quickest filter forgets in a
    period. One more filter forgets nothing, and one follows a trend."""
    steady_prior: float = 1.75
    """The log prior weight of the filter that forgets nothing. The slow and medium ones have 0."""
    restless_prior: float = -1.0
    """The log prior weight of the two quick filters and the trend."""
    memory: float = 0.98
    """The forgetting factor of the filters' scores and errors."""


@dataclass(frozen=True)
class SaleParameters:
    """The size of a sale, and what counts as a bulk order (`filters`)."""

    prior_kappa: float = 0.1
    """The catalogue's κ before any evidence."""
    bulk_multiple: float = 4.0
    """A bulk order is over this many times the usual sale, and the sale just before it."""
    bulk_units: float = 8.0
    """It is also over this many units above the usual sale."""


@dataclass(frozen=True)
class ColdStartParameters:
    """Priors on an item's level (`priors`)."""

    like_variance: float = 0.2
    """The relative variance of an item's level about that of the one it is like."""
    conflict: float = 9.0
    """A prior gives way to sales whose deviance from it is more, which is 3 standard deviations."""


@dataclass(frozen=True)
class PoolingParameters:
    """The ridge penalties of the regression on the file's earlier windows (`pooling`)."""

    mean_penalty: float = 8.0
    """On each coefficient that moves the mean, where demand is erratic."""
    shape_penalty: float = 5.0
    """On each other coefficient."""


@dataclass(frozen=True)
class PredictiveParameters:
    """From an item's state to the distribution of its demand (`distribution`)."""

    damping: float = 0.98
    """The share of a trend's slope that is left a period later."""
    headroom: float = 1.5
    """A sale varies no more than it could if it were at most this many times the item's largest."""
    unseen_chance: float = 0.03
    """The chance that a young item's sale comes with a bulk order of a kind that it has not had."""


@dataclass(frozen=True)
class Parameters:
    """All of the modelling choices, in the order of the steps."""

    history: HistoryParameters = HistoryParameters()
    closures: ClosureParameters = ClosureParameters()
    drivers: DriverParameters = DriverParameters()
    seasons: SeasonParameters = SeasonParameters()
    common: CommonParameters = CommonParameters()
    steps: StepParameters = StepParameters()
    level: LevelParameters = LevelParameters()
    sales: SaleParameters = SaleParameters()
    cold_start: ColdStartParameters = ColdStartParameters()
    pooling: PoolingParameters = PoolingParameters()
    predictive: PredictiveParameters = PredictiveParameters()
