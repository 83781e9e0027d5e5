import subprocess
import sys
from decimal import Decimal

import pandas as pd
import pytest

from tests.files.reading import read, refusal, said, start, table

LONG = pd.DataFrame(
    {"sku": ["007", "007", "a/b", "a/b"], "date": ["2024-01-01", "2024-01-02"] * 2}
    | {"qty": [1, 2, 3, 4]}
)
TRUTH = {"007": [1, 2], "a/b": [3, 4]}


@pytest.fixture(params=["DataFrame", "Parquet"])
def saved(request, tmp_path):
    def saved(frame):
        frame.to_parquet(tmp_path / "sales.parquet")
        return frame if request.param == "DataFrame" else tmp_path / "sales.parquet"

    return saved


@pytest.mark.parametrize("scale", ["", ".0000"])
def test_long_decimal_codes_are_exact(saved, scale):
    one, other = "123456789012345671", "123456789012345672"
    codes = [Decimal(code + scale) for code in (one, one, other, other)]
    frame = LONG.assign(sku=codes, qty=[Decimal(n) for n in ("1.250", "2", "0", "4")])
    assert table(saved(frame)) == {one: [1.25, 2], other: [0, 4]}


@pytest.mark.parametrize(
    ("frequency", "period"), [("D", "day"), ("W", "week"), ("M", "month"), ("Q", "quarter")]
)
def test_periods_are_dates(saved, frequency, period):
    dates = pd.period_range("2024-01-01", periods=4, freq=frequency)
    source = saved(pd.DataFrame({"qty": [1, 2, 3, 4]}, dates.rename("date")))
    assert table(source) == {"all": [1, 2, 3, 4]}
    assert start(read(source))[0] == period
    assert "2024-01-01 to" in said(read(source))


def test_a_fiscal_quarter_starts_in_its_own_month(saved):
    dates = pd.period_range("2024-04-01", periods=4, freq="Q-MAR")
    assert "2024-04-01 to" in said(read(saved(LONG.assign(sku="A", date=dates))))


def test_a_range_index_holds_codes(saved):
    frame = pd.DataFrame({"2024-01": [1, 3], "2024-02": [2, 4]}, pd.RangeIndex(10, 30, 10))
    assert table(saved(frame.rename_axis("sku"))) == {"10": [1, 2], "20": [3, 4]}


def test_a_pivot_table_keeps_its_periods(saved):
    assert table(saved(LONG.pivot_table(index="sku", columns="date"))) == TRUTH


@pytest.mark.parametrize("by", [["sku"], ["date"], ["sku", "date"]])
def test_a_partitioned_folder_is_one_table(tmp_path, by):
    LONG.to_parquet(tmp_path, partition_cols=by)
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / ".part.crc").write_text("x")
    assert table(tmp_path) == TRUTH


def test_parts_may_differ_in_their_types_of_number(tmp_path):
    LONG[:2].to_parquet(tmp_path / "0.parquet")
    LONG[2:].assign(qty=[3, 4.5]).to_parquet(tmp_path / "1.parquet")
    assert table(tmp_path) == TRUTH | {"a/b": [3, 4.5]}
    LONG.astype({"qty": str}).to_parquet(tmp_path / "2.parquet")
    assert "not one table" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("other", "named"),
    [("more.csv", "not one table"), ("North/a", "North"), ("_delta_log/0", "Delta")],
)
def test_a_folder_that_holds_anything_else_is_refused(tmp_path, other, named):
    LONG.to_parquet(tmp_path / "0.parquet")
    (tmp_path / other).parent.mkdir(exist_ok=True)
    (tmp_path / other).write_text("x")
    assert named in refusal(tmp_path)


def test_damaged_text_is_refused():
    data = LONG.to_parquet(compression=None, write_statistics=False)
    assert "damaged Parquet" in refusal(data.replace(b"a/b", b"a\xffb"))


def test_a_folder_whose_parts_hold_their_key_too_as_polars_writes_them(tmp_path):
    for store in (1, 2):
        (tmp_path / f"store={store}").mkdir()
        LONG.assign(store=store).to_parquet(tmp_path / f"store={store}" / "0.parquet")
    assert table(tmp_path) == {f"{sku}/{store}": TRUTH[sku] for store in (1, 2) for sku in TRUTH}


def test_a_blank_key_of_a_partition_stays_blank(tmp_path):
    LONG.assign(store=["N", "N", None, None]).to_parquet(tmp_path, partition_cols=["store"])
    assert table(tmp_path) == {"007/N": TRUTH["007"], "a/b/": TRUTH["a/b"]}


def test_periods_are_dates_in_a_process_that_wrote_none(tmp_path):
    months = pd.period_range("2024-01", periods=4, freq="M")
    pd.DataFrame({"date": months, "qty": 1}).to_parquet(path := tmp_path / "sales.parquet")
    command = [sys.executable, "-m", "newsvendor_cli", "inspect", path]
    assert "4 months, 2024-01-01 to" in subprocess.check_output(command, text=True)
