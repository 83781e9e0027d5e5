"""A page names the user's files, and never says where they lie."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import newsvendor_cli

FILES = "--items {0}/items.xlsx --items {0}/more.csv --model poisson"
CARRIED = f"{FILES} --open-orders {{0}}/lines.csv --holding-cost 0.1 --shortage-cost 2"


@pytest.fixture
def folder(run, root):
    """Files with faults, so that there are warnings about them."""
    (folder := Path("private/jo").absolute()).mkdir(parents=True)
    shutil.copy(root / "examples/sales.csv", folder)
    items = pd.read_csv(root / "examples/items.csv").assign(colour="red")
    with pd.ExcelWriter(folder / "items.xlsx") as book:
        items.to_excel(book, index=False)
    (folder / "more.csv").write_bytes("item,min_order,Größe\nmug,2,1\nvase,3,1\n".encode("cp1252"))
    (folder / "lines.csv").write_text("item,quantity,due date\nmug,5,2025-12-20\nurn,1,\n")
    pd.read_csv(folder / "sales.csv").to_parquet(folder / "own.parquet")
    (folder / "promo.csv").write_text("date,promo\n2025-06-02,1\n2026-01-05,0\n")
    run(f"plan {folder}/sales.csv --model poisson --service-level 0.9 --out {folder}/last.csv")
    run(f"forecast {folder}/sales.csv --model poisson --until 2025-12-01 --out {folder}/then.csv")
    return folder


@pytest.mark.parametrize(
    "line",
    [
        f"plan {FILES} --previous {{0}}/last.csv --service-level 0.9",
        "plan --calendar {0}/promo.csv --drivers promo --service-level 0.9",
        f"reorder {CARRIED}",
        f"replay {CARRIED} --periods 2",
        "backtest --items {0}/items.xlsx --models poisson --against {0}/own.parquet",
        f"forecast {FILES} --previous {{0}}/then.csv",
    ],
)
def test_no_page_shows_a_folder(run, folder, line):
    run(line.format(folder.as_posix()), folder / "sales.csv", "--report page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "private" not in page
    assert "items.xlsx" in page or "items" not in line


def test_nor_does_one_from_python(folder):
    orders = newsvendor_cli.plan_orders(
        folder / "sales.csv", items=folder / "items.xlsx", model="poisson"
    )
    assert "items.xlsx" in orders.to_html() and "private" not in orders.to_html()
