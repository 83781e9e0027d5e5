from tests.read.items.shop import read


def lines(*args, **options):
    return read(*args, **options).account


def test_each_figure_has_its_column_and_its_total():
    stock = """
        sku,Colour,Lot,Expiry,On hand,Reserved,Safety stock
        mug,red,1,2025-01-31,9,0,5
        mug,red,2,2026-01-31,30,4,5
        mug,red,3,2026-02-28,14,0,5
        ,,,,,,5
    """
    terms = "sku,Unit cost,Lead time (days),Status\nmug,2.5,10,Active\npot,9,14,Obsolete"
    orders = "sku,Ordered,Received,Due\nmug,50,38,2025-04-02"
    assert lines([stock, terms], open_orders=orders) == [
        "Read items_1.csv: item 'sku'. Skipped: 1 row with no code. "
        "Not used, but may matter: 'Safety stock'. Also not used: 'Colour'.",
        "Read items_2.csv: item 'sku'.",
        "Read open_orders.csv: item 'sku'.",
        "Stock: 40 units of 1 item, from 'On hand' in items_1.csv, added up over 'Lot', 'Expiry', "
        "less 9 expired by 'Expiry', less 4 not free to sell by 'Reserved'. "
        "With no figure: 1 item, taken as empty.",
        "Open orders: 12 units of 1 item, from 'Ordered' in open_orders.csv, "
        "less 38 under 'Received', dated by 'Due'.",
        "Cost: for 2 items, from 'Unit cost' in items_2.csv. The stock is worth 100.00.",
        "Never ordered: 1 item, from 'Status' in items_2.csv.",
        "Also from items_2.csv: 'Lead time (days)' as lead_time.",
    ]


def test_with_no_stock_it_says_so():
    assert lines() == [
        "Stock: none was given, so every shelf is taken as empty.",
        "Open orders: none were given.",
    ]


def test_a_flag_is_named_as_the_source():
    assert lines(initial_stock=5)[0] == "Stock: 5 for each item, from --initial-stock."


def test_stock_that_is_only_given_by_its_expiry_is_stock():
    assert lines("sku,expires_1,expires_2\nmug,4,2\npot,1,")[1].startswith(
        "Stock: 7 units of 2 items"
    )


def test_a_backtest_has_no_stock_to_account_for():
    assert lines(command="backtest") == []


def test_a_column_to_total_by_is_not_named_as_unused():
    found = read("sku,supplier,colour\nmug,Alder,red", command="forecast", by="supplier")
    assert found.account[0].endswith("Not used: 'colour'.")
