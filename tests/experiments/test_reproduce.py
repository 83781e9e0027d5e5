import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.claims import TRIAL, findings
from newsvendor_cli.experiments.table_1 import Integral


def test_everything_is_written_and_matches_the_committed_results(run, root):
    assert "0 fail" in run("reproduce").stdout
    for name in ("table_1.csv", "table_1_exact.csv", "table_2.csv", "claims.csv"):
        both = [pd.read_csv(folder / "results" / name) for folder in (Path(), root)]
        pd.testing.assert_frame_equal(*both, rtol=2e-7)
    assert Path("results/report.md").read_bytes() == (root / "results/report.md").read_bytes()
    claims = pd.read_csv("results/claims.csv")
    assert claims["verdict"].value_counts().to_dict() == {"pass": len(claims) - 2, "erratum": 2}
    assert claims.query("claimed_by == 'check'")["paper"].isna().all()
    printed = {41, 253.38, 0.901, 37, 260.05, 0.803, *np.ravel(list(published.TABLE_1.values()))}
    for *_, profit, lower, upper in published.TABLE_2:
        printed |= {profit, round((upper - lower) / 2, 3)}
    assert set(claims["paper"].dropna()) == printed


def test_our_own_bad_luck_is_not_held_against_the_paper(run):
    result = run("reproduce --seed 10")
    assert "0 fail" in result.stdout and "our own simulation was unlucky" in result.stderr


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_other_seeds_pass(seed):
    assert [claim for claim in findings(seed).claims if claim.verdict == "fail"] == []


def test_the_figures_have_their_exact_values():
    assert Integral(TRIAL, 300).share_serving(0.9) == pytest.approx(0.637, abs=5e-4)
    difference = findings(0).pmf_difference
    assert np.flatnonzero(difference <= 0).tolist() == list(range(24, 38))
    assert (difference.argmin(), difference.min()) == (30, pytest.approx(-0.026811, abs=5e-7))


def test_a_wrong_formula_fails(run, monkeypatch):
    right = Prior.shape_after
    monkeypatch.setattr(Prior, "shape_after", lambda self, count: right(self, count + 0.5))
    run("reproduce", status=1)
    failed = pd.read_csv("results/claims.csv").query("verdict == 'fail'")
    assert {"Worked example", "Table I"} <= set(failed["source"])


def test_the_table_of_equations_names_real_functions(root):
    page = (root / "docs/method.md").read_text(encoding="utf-8")
    names = re.findall(r"`((?:core|experiments)\.[\w.]+)`", page)
    assert len(names) > 10
    assert all(callable(resolve_name(f"newsvendor_cli.{name}")) for name in names)
