"""What is detected, and that a saved mapping reads the next export in the same way or stops."""

import random
import re
from pathlib import Path
from textwrap import dedent
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.detect.draft import shipped
from newsvendor_cli.read.mapping import Question, ReadOptions
from newsvendor_cli.read.mapping_file import as_data, as_yaml, read_mapping
from newsvendor_cli.read.sales import read_sales
from tests.files.reading import DATA, cells, said
from tests.read.sales.test_exports import LOGS, TABLES
from tests.read.sales.test_systems import EXPORTS

SAMPLES = LOGS | EXPORTS | {name: text for name, (_, text) in TABLES.items()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(source, mapping=None, **options):
    """`source` is a path or a file's text, and `mapping` is YAML."""
    if isinstance(source, str):
        Path("sales.csv").write_text(dedent(source).lstrip("\n"), encoding="utf-8")
        source = Path("sales.csv")
    if mapping is not None:
        Path("map.yaml").write_text(dedent(mapping), encoding="utf-8")
        mapping = read_mapping(Path("map.yaml"))
    sales, _, parts = read_sales(source, ReadOptions(**options), mapping or {})
    return SimpleNamespace(sales=sales, parts=tuple(parts))


def saved(source, **options):
    return as_yaml(as_data({"sales": opened(source, **options).parts}))


def under(mapping, source, **options):
    return opened(source, mapping, **options).sales.history()


def refusal(mapping, source, **options):
    with pytest.raises(InputError) as caught:
        under(mapping, source, **options)
    return str(caught.value)


def detected(source, **options):
    """The part as data, without its dialect and its unused columns."""
    part = as_data({"sales": opened(source, **options).parts})["sales"]
    columns = {name: own for name, own in part.pop("columns").items() if own != "unused"}
    return {
        k: v for k, v in part.items() if k not in ("separator", "header_row", "decimal")
    } | columns


def status(**kinds):
    values = {text: kind for kind, texts in kinds.items() for text in texts.split("|")}
    return {"means": "status", "values": {t: k.rstrip("_") for t, k in values.items()}}


FOUND = {
    "year_unknown_header": (
        {"item_column": ("Producto",)},
        {"shape": "log", "spacing": "month"}
        | {"Producto": "item", "Anio": "year", "Mes": "month", "Cantidad": "quantity"},
    ),
    "invoice_status_draft": (
        {},
        {"system": "Zoho invoices", "shape": "log", "spacing": "day"}
        | {"SKU": "item", "Invoice Date": "date", "Quantity": "quantity", "Invoice Number": "order"}
        | {
            "Invoice Status": status(
                counts="Sent|Viewed|Open|Unpaid|Overdue|PartiallyPaid|Paid|Closed",
                draft="Draft",
                cancelled="Void",
            )
        },
    ),
    "days_out_every_month": (
        {},
        {"shape": "long", "spacing": "month", "Product code": "item", "Month": "date"}
        | {"Consumption": "quantity", "Days out of stock": "days_out"},
    ),
    "credit_note_issued": (
        {},
        {"system": "ERPNext sales", "shape": "log", "spacing": "week"}
        | {"Item Code": "item", "Posting Date": "date", "Quantity": "quantity", "ID": "order"}
        | {
            "Status": status(
                counts="Paid|Partly Paid|Unpaid|Overdue|Submitted|Credit Note Issued|Return Issued"
                "|To Deliver and Bill|To Bill|To Deliver|Completed|On Hold|Closed",
                return_="Return",
                draft="Draft",
                cancelled="Cancelled",
                moved="Internal Transfer",
            )
        },
    ),
    "key_stays_the_code": (
        {},
        {"shape": "long", "spacing": "day"}
        | {"SKU": "item", "Product": "name", "Date": "date", "Qty": "quantity"},
    ),
    "code_rounded_by_spreadsheet": (
        {"item_column": ("Item Name",)},
        {"shape": "log", "spacing": "day", "Item Name": "item", "Invoice Date": "date"}
        | {"Quantity": "quantity", "Invoice Number": "order"},
    ),
}


@pytest.mark.parametrize("name", FOUND)
def test_file_in_mapping_out(name):
    options, expected = FOUND[name]
    assert detected(DATA / "logs" / f"{name}.csv", **options) == expected


FILES = sorted([*(DATA / "files").iterdir(), *(DATA / "logs").glob("*.csv")])


def test_a_mapping_gives_what_the_run_that_made_it_gave():
    compared = 0
    for source in [*SAMPLES.values(), *FILES]:
        try:
            first = opened(source)
        except InputError:
            continue
        text = as_yaml(as_data({"sales": first.parts}))
        again = opened(source, text)
        one, other = first.sales.history(), again.sales.history()
        assert again.parts == first.parts
        assert (cells(other), said(other)) == (cells(one), said(one))
        compared += 1
    assert compared > 100


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("shopify orders", ""),
        ("units and value per month", ""),
        ("week ending", "--exclude B"),
        ("a till with receipt types", "--where 'Status=Closed,Cancelled' --item-column Item"),
    ],
)
def test_the_output_has_the_same_bytes_with_no_flags_but_the_mapping(run, name, flags):
    Path("sales.csv").write_text(dedent(SAMPLES[name]).lstrip("\n"), encoding="utf-8")
    plan = "plan sales.csv --model poisson --service-level 0.9 --workers 1"
    run("inspect sales.csv --out map.yaml", flags)
    first, again = run(plan, flags), run(plan, "--mapping map.yaml")
    assert (again.stdout_bytes, again.stderr_bytes) == (first.stdout_bytes, first.stderr_bytes)


def with_other_quantities(text, name, rng):
    """Each plain quantity keeps its sign, and gets another size."""
    lines = dedent(text).strip("\n").splitlines()
    mark = max(",;\t|", key=text.count)
    place = next(row.index(name) for line in lines if name in (row := line.split(mark)))
    most = rng.choice([1, 9, 700, 3000, 90_000])
    for number, row in enumerate(line.split(mark) for line in lines):
        if place < len(row) and re.fullmatch(r"-?[1-9]\d*-?", row[place]):
            row[place] = re.sub(r"\d+", str(rng.randint(1, most)), row[place])
            lines[number] = mark.join(row)
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(3))
def test_changing_only_the_quantities_never_changes_a_mapping(seed):
    rng, changed = random.Random(seed), 0
    for text in (LOGS | EXPORTS).values():
        (part,) = opened(text).parts
        names = [name for name, own in part.columns.items() if own.means == ("quantity",)]
        if names and '"' not in text and part.header_row:
            other = with_other_quantities(text, names[0], rng)
            assert opened(other).parts == (part,), other
            changed += other != dedent(text).strip("\n")
    assert changed > 30


@pytest.mark.parametrize("seed", range(20))
def test_nor_in_a_table_of_any_shape(seed):
    rng = np.random.default_rng(seed)
    weeks = pd.date_range("2024-01-01", periods=rng.integers(3, 9), freq="7D").strftime("%Y-%m-%d")

    def parts(scale):
        sold = rng.integers(1, scale + 1, (len(weeks), 3))
        down = pd.DataFrame(sold, pd.Index(weeks, name="week"), ["mug", "pot", "jug"])
        long = down.rename_axis(columns="sku").stack().rename("kpl")
        return [opened(each.to_csv()).parts for each in (down, down.T.rename_axis("sku"), long)]

    assert parts(1) == parts(12) == parts(700) == parts(2030) == parts(50_000)


def test_quantities_that_happen_to_rise_are_no_row_numbers():
    assert cells(opened("2024-03-13,A,2\n2024-03-14,A,3").sales.history()) == {"A": [2, 3]}


@pytest.mark.parametrize("blanks", [0, 14, 16, 150, 297])
def test_the_key_is_the_code_however_many_are_blank(blanks):
    days = pd.date_range("2024-01-01", periods=100).repeat(3).date
    log = pd.DataFrame({"Date": days, "SKU": ["A", "B", "C"] * 100, "Qty": 1})
    log["Product"] = log["SKU"].map({"A": "Mug", "B": "Cup", "C": "Jug"})
    log.loc[300 - blanks :, "SKU"] = ""
    assert cells(opened(log.to_csv(index=False)).sales.history()) == dict.fromkeys("ABC", [1] * 100)


MONDAY = """
    Date;SKU;Status;Qty;Note
    13/03/2024;A;Paid;2,5;
    14/03/2024;B;Cancelled;3;x
    15/03/2024;B;Paid;1.200;
    """


def test_next_weeks_file_needs_no_evidence_of_its_own():
    text = "Sales\n\nqty;status;sku;date\n1.200;PAID;A;01/04/2024\n7;Paid;A;02/04/2024"
    assert cells(under(saved(MONDAY), text)) == {"A": [1200, 7]}
    assert "--date-format" in refusal(None, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date;Code;Status;Qty\n16/03/2024;A;Paid;1", "no column 'SKU', which map.yaml reads"),
        ("Date;SKU;Status;Qty\n16/03/2024;A;Shipped;1", "new value under 'Status': 'Shipped'"),
        ("Date,SKU,Status,Qty\n16/03/2024,A,Paid,1.200", "Give --decimal"),
        ("Date;SKU;Status;Qty\n03/16/2024;A;Paid;1", "'03/16/2024' is not a date"),
        ("Date;SKU;Status;Qty\n16/03/2024;A;Paid;1.5", "'1.5' is not a number"),
        ("Date;SKU;Status;Qty\n2024-03;A;Paid;1\n2024-04;A;Paid;1", "spacing: the dates"),
        ("Date;SKU;Status;Qty\n" + "16/03/2024;A;Paid;-1\n" * 3, "sign: most rows"),
    ],
)
def test_what_the_mapping_does_not_explain_stops_the_run(text, message):
    assert message in refusal(saved(MONDAY), text)


def test_a_file_that_was_saved_with_another_separator_is_found_by_its_headers():
    history = under(saved(MONDAY), "Date,SKU,Status,Qty\n16/03/2024,A,Paid,2.5")
    assert cells(history) == {"A": [2.5]}
    assert "decimal mark of map.yaml are not used" in said(history)


def test_a_new_column_is_named_and_not_used():
    history = under(saved(MONDAY), "Date;Store;SKU;Status;Qty\n16/03/2024;N;A;Paid;1")
    assert cells(history) == {"A": [1]}
    assert "a new column, not used: 'Store'" in said(history)


def test_a_wide_table_may_gain_periods_but_no_mistyped_one():
    mapping = saved("sku,Jan-24,Feb-24,Q1 2024,Total\na,1,2,3,3")
    history = under(mapping, "sku,Feb-24,Mar-24,Q1 2024,Apr-24,Q2 2024,Total\na,2,3,5,4,4,9")
    assert (cells(history), history.warnings) == ({"a": [2, 3, 4]}, ())
    assert "'Mrach-24'" in refusal(mapping, "sku,Feb-24,Mrach-24,Apr-24\na,2,3,4")


def test_a_long_row_of_items_is_not_listed():
    frame = pd.DataFrame(1, pd.date_range("2024-01-01", periods=3), [f"s{n}" for n in range(150)])
    mapping = saved(frame.rename_axis("date").to_csv())
    assert len(mapping.splitlines()) < 15
    assert len(cells(under(mapping, frame.assign(new=2).rename_axis("date").to_csv()))) == 151


def test_flags_overrule_the_mapping():
    mapping = saved(MONDAY)
    text = "Date;Code;Status;Qty;Net\n2024-03-16;A;Shipped;1;5\n2024-03-17;A;Cancelled;1;6"
    flags = {"item_column": ("Code",), "quantity_column": "net"}
    assert cells(under(mapping, text, where=("Status!=Paid",), **flags)) == {"A": [5, 0]}
    assert cells(under(mapping, text, where=("Status=Cancelled",), **flags)) == {"A": [0, 6]}


def test_the_sheet_is_found_by_its_headers(tmp_path):
    def book(title):
        with pd.ExcelWriter(tmp_path / "book.xlsx", engine="xlsxwriter") as made:
            sold = pd.DataFrame({"date": ["2024-01-01"], "sku": ["A"], "qty": [3]})
            pd.DataFrame({"sku": ["A"], "cost": [2]}).to_excel(made, sheet_name="Costs")
            sold.to_excel(made, sheet_name=title, index=False)
        return tmp_path / "book.xlsx"

    assert cells(under(saved(book("Week 1")), book("Week 2"))) == {"A": [3]}


SOUND = "sales:\n  shape: log\n  columns:\n    Date: date\n    SKU: item\n    Qty: quantity\n"
SOLD = "Date,SKU,Qty,Net\n2024-03-16,A,1,1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sales:", "sale:", "no key 'sale'. Did you mean sales?"),
        ("shape:", "shap:", "sales: there is no key 'shap'. Did you mean shape?"),
        ("log", "ledger", "shape cannot be 'ledger'. Choose from log"),
        ("  shape: log\n", "", "shape: it is missing"),
        ("log", "log\n  spacing: fortnight", "spacing: 'fortnight' is unknown"),
        ("log", "log\n  header_row: first", "header_row must be a whole number"),
        ("log", "log\n  date_format: soon", "date_format: 'soon' is not a date format"),
        ("log", "log\n  separator: ab", "separator: 'ab' must be one character"),
        ("log", "log\n  encoding: klingon", "encoding: 'klingon' is not a known encoding"),
        ("log", "log\n  where: Qty", "where: 'Qty' must be a column, a sign and a value"),
        ("log", "[log, long]", "shape cannot be"),
        ("quantity", "quantty", "columns: Qty: 'quantty' is no meaning. Did you mean quantity?"),
        ("quantity", "", "columns: Qty: it has no meaning"),
        ("quantity", "quantity\n    Net: quantity", "'Qty', 'Net' all mean quantity"),
        ("item", "{means: status, values: {A: sold}}", "values: A cannot be 'sold'"),
        ("item", "{means: item, values: {A: draft}}", "SKU: only a status has values"),
        ("Date: date", "Date: unused", "none of them means date"),
        ("    SKU", "\tSKU", "line 5 is not valid YAML"),
        (SOUND, "", "holds no mapping"),
    ],
)
def test_a_broken_mapping_names_the_key_and_the_fix(old, new, message):
    assert cells(under(SOUND, SOLD)) == {"A": [1]}
    said = refusal(SOUND.replace(old, new), SOLD)
    assert message in said
    assert said.startswith("map.yaml")


@pytest.mark.parametrize(
    "code",
    [
        "!!python/object/apply:os.mkdir [ran]",
        "!!python/name:os.getcwd",
        "\"Qty>__import__('os').mkdir('ran')\"",
        "\"{{ lipsum.__globals__.os.mkdir('ran') }}\"",
    ],
)
@pytest.mark.parametrize("key", ["where", "date_format", "shape", "encoding"])
def test_a_mapping_never_runs_code(key, code):
    mapping = SOUND.replace("  shape: log\n", "") + f"  {key}: {code}\n"
    refusal(mapping, SOLD)
    assert not Path("ran").exists()


def rows(header, *lines):
    days = (f"2024-03-{13 + number // 2}" for number in range(len(lines)))
    return "\n".join([f"date,sku,qty,{header}", *map(",A,".join, zip(days, lines, strict=True))])


def test_what_is_added_up_across_an_unexplained_column_is_shown():
    read = opened(rows("Kanava", "5,Verkko", "2,Tukku", "4,Verkko", "1,Tukku"))
    shown = "Added up across 'Kanava': 'Verkko' (9 units), 'Tukku' (3 units)."
    assert shown in said(read.sales.history())
    apart = rows("Kanava", "5,Verkko", "2,Verkko", "4,Tukku", "1,Tukku")
    assert "Added up" not in said(opened(apart).sales.history())


@pytest.mark.parametrize(
    ("sale", "other", "expected"),
    [
        ("Invoice", "Quote", [5, 4]),
        ("", "Return", [3, 3]),
        ("Rechnung", "Gutschrift", [3, 3]),
        ("Fattura", "Nota di credito", [3, 3]),
        ("Cash", "Credit", [7, 5]),
        ("Bottle", "Draft", [7, 5]),
    ],
)
def test_a_value_that_plainly_bears_on_the_order_is_heeded_under_any_header(sale, other, expected):
    text = rows("Laji", f"5,{sale}", f"2,{other}", f"4,{sale}", f"1,{other}")
    assert cells(opened(text).sales.history()) == {"A": expected}


def test_a_column_of_only_invoices_is_a_status_so_that_the_first_credit_stops_a_mapping():
    mapping = saved(rows("Laji", "5,Invoice", "2,Invoice"))
    assert "new value under 'Laji'" in refusal(mapping, rows("Laji", "5,Invoice", "2,Hyvitys"))


def test_to_keep_a_column_changes_no_sale():
    text = rows("Status", "5,Paid", "2,Cancelled", "4,Paid")
    assert cells(opened(text, attribute_columns=("Status",)).sales.history()) == {"A": [5, 4]}
    wide = "Brand,Widget,Jan-24,Feb-24\nx,a,1,2\nx,b,3,4"
    assert [*cells(opened(wide, attribute_columns=("Brand",)).sales.history())] == ["a", "b"]
    shops = "week,store,region,qty\n1,a,N,1\n1,b,S,2\n2,a,N,3"
    assert [*cells(opened(shops, attribute_columns=("region",)).sales.history())] == ["a", "b"]


def test_a_flag_is_saved_with_both_its_answers_and_a_dash_is_no():
    mapping = saved(rows("Void?", "5,false", "2,-"))
    assert cells(under(mapping, rows("Void?", "5,true", "2,-"))) == {"A": [2]}


def test_under_a_way_to_pay_a_credit_is_a_sale():
    text = rows("Payment method", "5,Invoice", "2,Credit", "4,Invoice", "1,Transfer")
    assert cells(opened(text).sales.history()) == {"A": [7, 5]}


def test_a_year_counts_under_any_header():
    text = "Vuosi,Kuukausi,sku,qty\n2022,Dec,A,1\n2023,Jan,A,2\n2023,Dec,A,3"
    assert cells(opened(text).sales.history()) == {"A": [1, 2, *[0] * 10, 3]}


@pytest.mark.parametrize(
    "text",
    [
        rows("Laji", "5,Myynti", "2,Return", "4,Lasku"),
        rows("Status", "5,ZQ", "2,Done"),
        rows("uom", "5,EA", "2,Box"),
        "date,sku,qty\n01/02/2024,A,1\n03/02/2024,A,1",
        "date;sku;qty\n2024-01-01;A;1.234",
        "date,sku,qty ordered,qty sold\n2024-01-01,a,3,2",
        "begin,finish,sku,qty\n2024-01-01,2024-01-05,a,1",
        "date,zz,qty\n2024-01-01,17,1\n2024-01-01,18,2",
        "sku,Jan-24,Feb-24\na,1,2\na,3,4",
    ],
)
def test_the_first_answer_to_a_question_settles_it_and_is_saved(text):
    with pytest.raises(Question) as caught:
        opened(text)
    answer = next(iter(caught.value.answers.values()))
    options = {key: tuple(v) if isinstance(v, list) else v for key, v in answer.items()}
    assert cells(under(saved(text, **options), text)) == cells(
        opened(text, **options).sales.history()
    )


def test_every_shipped_part_is_sound():
    from newsvendor_cli.read.apply.sales import MEANINGS

    systems = {part.system.split()[0] for _, part in shipped("sales")}
    assert systems >= {"Business", "Odoo", "ERPNext", "Shopify", "SAP", "Zoho"}
    for _, part in shipped("sales"):
        part.check(MEANINGS)
