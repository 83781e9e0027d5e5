"""The adaptive model's orders on real and simulated sales, written into docs/accuracy.md.

DATA holds the files that accuracy_tables.py names. Those in panels/ have items down and ISO dates
across. Those in drivers/ have a row for each item and period: item, date, units, and the drivers.

Comparisons with an earlier release, of cost and of speed, are printed but not written.
"""

import argparse
import compileall
import json
import resource
import tempfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
from accuracy_ablations import ablations
from accuracy_fill import fill_rates
from accuracy_simulated import on_censored_sales, on_poisson_demand
from accuracy_tables import (
    DRIVEN,
    LEVELS,
    PANELS,
    RELEASE,
    SIMPLE,
    Trial,
    costs_of,
    geometric_mean,
    print_table,
    verdict,
    write_table,
)
from timing import HERE, PYTHON, Command, released, run

OURS, RELEASED, LIGHTGBM = "`adaptive`", f"`adaptive` of release {RELEASE}", "Global LightGBM"
PEER_COSTS = HERE / "peers" / "costs.json"
TAILS = (0.1, 0.9, 0.99)
ELSEWHERE = (
    ("carparts", "2000-12-01", 1, 8, None),
    ("online_retail", "2011-08-22", 4, 4, None),
    ("online_retail", "2011-05-30", 1, 8, 3),
    ("vn2", "2024-01-01", 1, 16, None),
    ("vn2", "2023-06-05", 8, 6, 26),
    ("yaz", "2015-09-12", 7, 26, None),
    ("yaz", "2015-01-11", 2, 60, 21),
    ("raf", "2000-12-01", 3, 4, None),
    *((name, None, trial.horizon, trial.origins, 8) for name, trial in PANELS.items()),
)
"""Panel, last period, horizon, origins and history."""


def peers(data: Path) -> None:
    """Their costs, and the release's, are kept in a file, since they take half an hour."""
    costs = {
        name: {LIGHTGBM: trial.peer(data, "lightgbm")}
        | ({} if trial.drivers else {"AutoETS": trial.peer(data, "autoets")})
        | {RELEASED: trial.released(data)}
        for name, trial in (PANELS | DRIVEN).items()
    }
    PEER_COSTS.write_text(json.dumps(costs, indent=2) + "\n")


def costs(data: Path) -> None:
    models, levels = [*SIMPLE, "adaptive"], sorted({*LEVELS, *TAILS})
    theirs, service, tables = json.loads(PEER_COSTS.read_text()), [], {}
    for section, trials in (("panels", PANELS), ("drivers", DRIVEN)):
        columns = {}
        for name, trial in trials.items():
            summary = trial.summary(data, models=models, service_levels=levels)
            ours = costs_of(summary)
            column = columns[name] = {f"`{model}`": ours[model] for model in SIMPLE} | theirs[name]
            column[OURS] = ours["adaptive"]
            service.append([name, *_service(summary)])
        table = tables[section] = pd.DataFrame(columns, index=list(column))
        means = (table / table.iloc[0]).agg(geometric_mean, axis=1)
        shown = table.drop(RELEASED).iterrows()
        rows = [[model, *(f"{x:.3f}" for x in (*row, means[model]))] for model, row in shown]
        write_table(section, ["Model", *table.columns, "Geometric mean, to `classical`"], rows)
    write_table("service", ["Set", *(f"Service of {level:.0%}" for level in TAILS)], service)

    write_table("targets", *_targets(tables["drivers"], LIGHTGBM, average=0.96, worst=1.1))
    print_table(*_targets(tables["panels"], RELEASED, average=1.005, worst=1.02))


def _targets(
    costs: pd.DataFrame, peer: str, *, average: float, worst: float
) -> tuple[list[str], list[list[str]]]:
    """A header and rows for the ratio of our cost to a peer's, with the most that it may be."""
    ratios = costs.loc[OURS] / costs.loc[peer]
    found = (
        ("Geometric mean", geometric_mean(ratios), average),
        (f"Worst set ({ratios.idxmax()})", ratios.max(), worst),
    )
    rows = [[name, f"{x:.3f}", f"{most:g}", verdict(x <= most)] for name, x, most in found]
    return ["Sets", f"Cost, to {peer}", "Target, at most", "Result"], rows


def speed(data: Path) -> None:
    """The CPU time of a backtest over each set's last four origins, beside the release's.

    Each is the least of three runs.
    """
    ours, theirs, rows = (PYTHON, "-m", "newsvendor_cli"), released(RELEASE), []
    compileall.compile_dir(HERE.parent / "newsvendor_cli", quiet=1)  # as the release has been
    for name, trial in (PANELS | DRIVEN).items():
        words = ["backtest", data / trial.file, *trial.flags, "--origins", "4"]
        commands = [[*each, *words, "--models", "adaptive"] for each in (ours, theirs)]
        runs = [[_cpu_seconds(command) for command in commands] for _ in range(3)]
        now, then = map(min, zip(*runs, strict=True))
        rows.append([name, f"{now:.1f} s", f"{then:.1f} s", f"{now / then:.2f}"])
    print_table(["Set", "Now", f"Release {RELEASE}", "Ratio"], rows)


def _cpu_seconds(command: Command) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _service(summary: pd.DataFrame) -> list[str]:
    ours = summary[summary["model"] == "adaptive"].set_index("service_level").loc[list(TAILS)]
    spans = zip(ours["below_order"], ours["achieved_service"], strict=True)
    return [f"{low:.1%} to {high:.1%}" for low, high in spans]


def elsewhere(data: Path) -> None:
    rows = []
    for name, until, horizon, origins, history in ELSEWHERE:
        trial = PANELS[name]._replace(horizon=horizon, origins=origins)
        trial = _cut_off(data, trial, until)
        summary = trial.summary(Path(), models=["adaptive", *SIMPLE], history=history)
        found = costs_of(summary)
        best = found[list(SIMPLE)].idxmin()
        service = summary.query("model == 'adaptive' and service_level == 0.9")["achieved_service"]
        setting = [name, until or "the last", f"{horizon}, {origins}", str(history or "all")]
        result = [f"`{best}`", f"{found['adaptive'] / found[best]:.3f}", f"{service.item():.1%}"]
        rows.append(setting + result)
    header = ["Panel", "Last period", "Horizon, origins", "History"]
    header += ["Best simple baseline", "Cost, to it", "Service at 90%"]
    write_table("elsewhere", header, rows)


def _cut_off(data: Path, trial: Trial, until: str | None) -> Trial:
    """The trial on a copy of its panel that ends at `until`, in the working folder.

    An item with no sale before the first origin is left out. It is in the panel only because it
    sold later, which no planner could know.
    """
    sales = pd.read_csv(data / trial.file, index_col=0).loc[:, :until]
    known = sales.iloc[:, : -trial.horizon * trial.origins].any(axis=1)
    sales[known].to_csv("cut_off.csv")
    return trial._replace(file="cut_off.csv")


def simulated(_: Path) -> None:
    on_poisson_demand()
    on_censored_sales()


def main() -> None:
    in_order = costs, fill_rates, elsewhere, simulated, speed, ablations, peers
    parts = {part.__name__: part for part in in_order}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds panels/ and drivers/")
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(parts)}; all but the last")
    given = parser.parse_args()
    data = given.data.resolve()
    files = (data / trial.file for trial in (PANELS | DRIVEN).values())
    if missing := [str(path) for path in files if not path.is_file()]:
        parser.error(f"cannot find {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name in given.only or list(parts)[:-1]:
            parts[name](data)


if __name__ == "__main__":
    main()
