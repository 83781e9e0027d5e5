"""`replicate` over many periods: what policies see, what they are charged, and the refusals."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, load_config, plot_regret, replicate, solve

POISSON = {"truth": "poisson", "true_mean": 5}
LOST = POISSON | {"unit_profit": 9, "unit_loss": 1}
CARRIED = POISSON | {"holding_cost": 1, "shortage_cost": 9}
FLAGS = "replicate --truth poisson --true-mean 5 --price 10 --cost 1 --replications 30 --periods 3"


def last_views(order, **settings):
    """What a policy that always orders so much sees in the last period, and the run."""
    views = []

    def spy(sales, sold_out, sold_out_at, periods_left):
        if periods_left == 1:
            views.append((sales, sold_out, sold_out_at))
        return order

    others = settings.pop("policies", [])
    run = replicate(policies=[spy, *others], save_replications=True, **settings)
    return np.array(views).swapaxes(0, 1), run


def test_a_policy_sees_only_what_its_own_stock_revealed():
    settings = LOST | {"periods": 6, "sample_sizes": [2], "replications": 500}
    (demand, flags, _), _ = last_views(4, observe="demand", **settings)
    (sales, sold_out, times), _ = last_views(4, policies=["base-stock:9"], **settings)
    assert not flags.any() and np.isnan(times).all()
    assert (sales[:, :2] == demand[:, :2]).all()
    assert (sales[:, 2:] == np.minimum(demand[:, 2:], 4)).all()
    assert (sold_out[:, 2:] == (demand[:, 2:] >= 4)).all()


def test_a_shelf_empties_when_a_poisson_process_would_empty_it():
    (_, sold_out, times), _ = last_views(4, observe="times", periods=3, replications=2000, **LOST)
    assert (np.isnan(times) != sold_out).all()
    fourth = stats.gamma(4, scale=1 / 5)
    found = stats.kstest(times[sold_out > 0], lambda t: fourth.cdf(t) / fourth.cdf(1))
    assert found.pvalue > 0.001


@pytest.mark.parametrize("backorders", [False, True])
def test_costs_against_a_plain_simulation(backorders):
    settings = CARRIED | {"sample_sizes": [0], "replications": 20, "observe": "demand"}
    (demands, _, _), _ = last_views(0, periods=13, **settings)
    run = replicate(
        **settings,
        periods=12,
        warm_up=3,
        lead_time=2,
        fixed_cost=7,
        initial_stock=6,
        backorders=backorders,
        policies=["min-max:12:22", "base-stock:18:6"],
        save_replications=True,
    )
    rules = [lambda x: (22 - x) * (x <= 12), lambda x: min(max(18 - x, 0), 6)]
    costs = np.zeros((2, 20, 12))
    for policy, path in np.ndindex(2, 20):
        on_hand, due = 6, [0, 0]
        for period, demand in enumerate(demands[path]):
            due.append(rules[policy](on_hand + sum(due)))
            on_hand += due.pop(0) - demand
            costs[policy, path, period] = max(on_hand, -9 * on_hand) + 7 * (due[-1] > 0)
            on_hand = on_hand if backorders else max(on_hand, 0)
    totals = costs[..., 3:].sum(axis=2)
    assert run.replications["cost"].tolist() == pytest.approx(totals.ravel())
    assert run.by_period["cost"].tolist() == pytest.approx(costs.mean(axis=1).ravel())
    row, saved = run.regret.iloc[1], totals[0] - totals[1]
    assert [row["gap"], row["gap_se"]] == pytest.approx([saved.mean(), stats.sem(saved)])
    regret = run.replications["regret"][20:].to_numpy()
    least = totals[1] - regret
    share = regret.mean() / least.mean()
    error = stats.sem(regret - share * least) / least.mean()
    assert [row["relative_regret"], row["relative_regret_se"]] == pytest.approx([share, error])
    assert run.by_period["cumulative_regret"].iloc[-1] == pytest.approx(row["regret"])


def test_one_period_is_the_single_decision():
    settings = LOST | {"true_mean_sd": 2, "sample_sizes": [3], "replications": 200}
    settings["policies"] = ["bayesian", "kaplan-meier", "optimal"]
    single, looped = replicate(**settings).regret, replicate(**settings, periods=1).regret
    for column in ("profit", "regret", "regret_se", "gap", "relative_regret"):
        assert looped[column].tolist() == pytest.approx(single[column].tolist(), abs=1e-9)
    assert single["regret"][2] == pytest.approx(0, abs=1e-12)


def test_each_order_is_that_of_solve_on_the_replications_own_sales():
    prior = {"prior_mean": 4, "prior_sd": 3, "unit_profit": 1, "unit_loss": 1}

    def by_solve(sales, sold_out):
        seen = {"sales": sales, "sold_out": sold_out} if len(sales) else {}
        return solve(**seen, **prior).order

    policies = ["bayesian", by_solve]
    table = replicate(**POISSON, **prior, periods=4, replications=40, policies=policies).regret
    assert table.loc[1, ["gap", "gap_se"]].tolist() == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(("model", "sd"), [("poisson", None), ("negative-binomial", 8)])
def test_times_are_worth_more_than_flags(model, sd):
    settings = LOST | {"truth": model, "true_mean": 20, "true_sd": sd, "censor_at": 17}
    settings |= {"sample_sizes": [8], "replications": 150}
    flags = replicate(**settings, policies="bayesian").regret
    times = replicate(**settings, policies="bayesian", model=model, observe="times").regret
    assert times["regret"][0] < 0.7 * flags["regret"][0]


def test_kaplan_meier_against_scipy():
    views = []

    def spy(sales, sold_out):
        views.append((sales, sold_out))
        return 1

    settings = POISSON | {"unit_profit": 7, "unit_loss": 6, "censor_at": 6, "sample_sizes": [9]}
    run = replicate(
        **settings, policies=["kaplan-meier", spy], replications=60, save_replications=True
    )
    for (sales, sold_out), order in zip(views, run.replications["order"], strict=False):
        cdf = stats.ecdf(stats.CensoredData.right_censored(sales, sold_out)).cdf
        reached = cdf.quantiles[cdf.probabilities >= 7 / 13]
        assert order == (reached[0] if len(reached) else 2 * sales.max())


def test_the_rules_without_a_model_learn():
    settings = LOST | {"truth": "gamma", "true_mean": 30, "true_sd": 10, "sample_sizes": [1]}
    run = replicate(**settings, periods=150, replications=60, policies="gradient,kaplan-meier")
    for _, rows in run.by_period.groupby("policy"):
        assert rows["regret"][-20:].mean() < 0.1 * rows["regret"][:5].mean()
        assert rows["order"][-20:].mean() == pytest.approx(
            stats.gamma.ppf(0.9, 9) * 30 / 9, rel=0.05
        )


@pytest.mark.parametrize(
    "settings",
    [
        {"lead_time": 1, "lead_time_sd": 0.5},
        {"shelf_life": 2, "waste_cost": 3, "freshest_first": 0.5},
        {"truth": "lognormal", "true_sd": 2, "lead_time": 1, "model": "exponential"},
        {"true_drift": 0.1, "review_period": 2, "pack_size": 4},
    ],
)
def test_past_the_optimum_the_yardstick_is_reorder_and_it_says_so(settings):
    policies = "reorder,kaplan-meier,gradient,cover:2,optimal"
    run = replicate(**CARRIED | settings, periods=5, replications=6, policies=policies)
    assert "reorder with the truth known" in run.notes[0]
    assert (run.regret["cost"] > 0).all() and run.regret["regret"].iloc[-1] == 0


def test_classical_orders_for_the_mean_so_far_where_stock_carries_over():
    settings = CARRIED | {"periods": 2, "lead_time": 1, "backorders": True, "replications": 30}
    (demands, _, _), run = last_views(0, policies=["classical"], **settings)
    orders = run.replications.query("policy == 'classical'")["first_order"]
    assert (orders == stats.poisson.ppf(0.9, 2 * demands[:, :5].mean(axis=1))).all()


@pytest.mark.parametrize(
    "settings",
    [
        {"lead_time": 1},
        {"lead_time": 1, "backorders": True, "fixed_cost": 5},
        {"lead_time": 0.5, "shelf_life": 3, "waste_cost": 5},
    ],
)
def test_each_policy_runs_or_is_refused_by_name(settings):
    rules = ("cover:2", "order-up-to:0.9", "base-stock:9:4", "min-max:3:9")
    learners = ("bayesian", "classical", "naive", "lookahead", "kaplan-meier", "gradient")
    for name in (*rules, *learners, "saa", "normal", "empirical", "sba", "adaptive"):
        outcome = _cost_or_refusal(**CARRIED | settings, policies=name)
        assert f"policy {name} cannot" in outcome if isinstance(outcome, str) else outcome > 0


def _cost_or_refusal(**settings):
    try:
        return replicate(**settings, periods=3, replications=3).regret["cost"][0]
    except InputError as error:
        return str(error)


def test_a_studys_config_runs_with_a_policy_that_takes_no_prior(root):
    study = load_config(root / "configs/studies/ordering_to_learn.yaml") | {"replications": 5}
    run = replicate(**study | {"policies": "base-stock:7"})
    assert run.notes == ["the prior applies to none of these policies"]
    assert run.regret[["n", "first_order"]].to_numpy().tolist() == [[0, 7]]
    with pytest.raises(InputError, match="policy cover:2 cannot run at a sample size of 0"):
        replicate(**study | {"policies": "cover:2"})


def test_results_depend_on_neither_workers_nor_the_rest_of_the_run():
    settings = CARRIED | {"periods": 3, "replications": 45_000, "lead_time": 1}
    alone = replicate(**settings, policies="cover:3").regret
    among = replicate(**settings, policies="cover:3,base-stock:9", sample_sizes=[5, 9], workers=2)
    pd.testing.assert_frame_equal(alone, among.regret[:1], check_exact=True)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (LOST | {"sample_sizes": [0]}, "policy bayesian.*sample size of 0.*prior"),
        (
            LOST | {"prior_mean": 5, "prior_sd": 2, "policies": "bayesian,classical"},
            "classical.* 0",
        ),
        (LOST | {"policies": "saa"}, "saa.*observe demand"),
        (LOST | {"policies": "normal"}, "policy normal.*sold_out"),
        (LOST | {"policies": lambda a, b, c: 1}, "period 1.*parameter c"),
        (LOST | {"policies": "min-max:9:3"}, "minimum is above"),
        (LOST | {"policies": "lookahead", "pack_size": 6}, "lookahead.*pack_size"),
        (LOST | {"lead_time": 2}, "lead_time is for stock that carries over"),
        (LOST | {"warm_up": 9}, "none of the 9 periods"),
        (LOST | {"horizon": 2}, "horizon and periods"),
        (LOST | {"unit_loss": 0}, "leftovers cost nothing"),
        (LOST | {"holding_cost": 1}, "unit_profit does not go"),
        (LOST | {"periods": None, "warm_up": 2}, "warm_up needs periods"),
        (LOST | {"periods": None, "policies": "gradient"}, "gradient.*needs periods"),
        (LOST | {"periods": None, "sample_sizes": [0]}, "0 only with periods"),
        (LOST | {"periods": 10_000, "replications": 10**6}, "the limit is"),
        (LOST | {"policies": "adaptive", "replications": 10**5}, "under adaptive"),
        (POISSON | {"service_level": 0.9}, "counted in money"),
        (CARRIED | {"policies": "lookahead"}, "lookahead.*all demand"),
        (CARRIED | {"policies": "scarf", "backorders": True}, "scarf.*carries over"),
        (CARRIED | {"lead_time": 9}, "No order could arrive"),
        (CARRIED | {"lead_time": "2w"}, "no dates"),
        (CARRIED | {"holding_cost": 0}, "holding_cost above 0"),
        (CARRIED | {"replications": 10**7}, "the limit is"),
        ({"unit_profit": 9, "unit_loss": 1}, "periods needs truth"),
    ],
)
def test_refused_before_the_run(settings, named):
    with pytest.raises(InputError, match=named):
        replicate(**{"periods": 9} | settings)


def test_the_command_writes_repeats_and_sweeps(run):
    assert "Totals over periods 1 to 3" in run(FLAGS, "--out one --table-format csv,tex").stdout
    run("replicate one/run.yaml --out two")
    for name in ("regret.csv", "by_period.csv", "regret.png", "regret.tex"):
        assert Path("one", name).read_bytes() == Path("two", name).read_bytes()
    run(FLAGS, "--sweep periods=3,2 --out many")
    swept = pd.read_csv("many/sweep.csv")
    pd.testing.assert_frame_equal(swept.iloc[:2, 1:], pd.read_csv("one/regret.csv"))


def test_a_policy_in_a_file_runs_by_flag_and_never_from_a_config(run):
    Path("Rules.py").write_text("def Seven(sales, position):\n    return 7 - position\n")
    table = run.json(FLAGS, "--policies base-stock:7,Rules.py:Seven --out one")["regret"]
    assert (table[1]["policy"], table[1]["gap"]) == ("Rules.py:Seven", 0)
    assert "add --policies 'base-stock:7,Rules.py:Seven'" in run.refusal("replicate one/run.yaml")
    run("replicate one/run.yaml --policies base-stock:7,Rules.py:Seven")
    Path("Rules.py").write_text("open('ran', 'w')")
    for policies in ("[saa, Rules.py:Seven]", "saa,Rules.py:Seven"):
        Path("config.yaml").write_text(f"policies: {policies}\n")
        assert "never runs" in run.refusal(FLAGS, "config.yaml")
        with pytest.raises(InputError, match="never runs"):
            load_config("config.yaml")
    assert not Path("ran").exists()


def test_a_policy_keeps_its_colour():
    def colours(policies, **settings):
        run = replicate(**LOST, policies=policies, sample_sizes=[3], replications=5, **settings)
        return {line.get_label(): line.get_color() for line in plot_regret(run).get_lines()}

    one, other = colours("saa,bayesian"), colours("bayesian,scarf,saa", periods=2, observe="demand")
    assert one.items() < other.items() and len(set(other.values())) == 3


def test_only_the_papers_settings_are_called_table_1(run, root):
    bare = run("replicate --exact --sample-sizes 20").stdout
    assert bare == run("replicate --exact --sample-sizes 20", root / "configs/table_1.yaml").stdout
    assert bare.startswith("Table I:")
    other = run("replicate --exact --sample-sizes 20 --unit-profit 9 --unit-loss 1").stdout
    assert "Table I" not in other and "a horizon of 1 " in other
