"""Exports of the known systems, and words that bear on the order under any header."""

# ruff: noqa: E501

import pytest

from newsvendor_cli.read.detect.draft import shipped
from newsvendor_cli.read.meanings import MARKS, SETTINGS
from newsvendor_cli.settings.columns import QUALIFIERS
from tests.read.items.shop import asked, figures, read

EXPORTS = [
    (
        "Shopify inventory",
        "items",
        """
        Handle,Title,Option1 Name,Option1 Value,Option2 Name,Option2 Value,SKU,HS Code,COO,Leeds,Web
        m,Mug,Title,Default,,,mug,6912,GB,30,10
        p,Pot,Title,Default,,,pot,,,7,not stocked
        """,
        {"initial_stock": [40, 7]},
    ),
    (
        "Shopify inventory",
        "items",
        """
        Handle,Title,SKU,HS Code,COO,Location,Bin name,Incoming (not editable),Unavailable (not editable),Committed (not editable),Available (not editable),On hand (current),On hand (new)
        m,Mug,mug,,,A,,5,1,4,40,45,
        m,,mug,,,B,,not stocked,not stocked,not stocked,not stocked,not stocked,
        p,Pot,pot,,,A,,0,0,0,7,7,
        """,
        {"initial_stock": [40, 7], "on_order": [5, 0]},
    ),
    (
        "Business Central items",
        "items",
        """
        No.,Description,Type,Inventory,Substitutes Exist,Assembly BOM,Base Unit of Measure,Cost is Adjusted,Unit Cost,Unit Price,Vendor No.,Default Deferral Template,Purchasing Blocked,Replenishment System
        mug,Mug,Inventory,40,No,No,PCS,Yes,2,5,10000,,No,Purchase
        pot,Pot,Inventory,7,No,No,BOX,Yes,3,9,20000,,Yes,Purchase
        """,
        {"initial_stock": [40, 7], "cost": [2, 3], "price": [5, 9], "blocked": [None, 1]},
    ),
    (
        "Odoo vendor price list",
        "items",
        """
        Product Template,Vendor,Price,Quantity,Delivery Lead Time,Currency
        [mug] Mug,Kiln,2.5,10,5,EUR
        [pot] Pot,Kiln,4,0,3,EUR
        """,
        {"cost": [2.5, 4], "min_order": [10, 0], "lead_time": [5 / 7, 3 / 7]},
    ),
    (
        "Odoo products",
        "items",
        """
        Favorite,Name,Internal Reference,Responsible,Sales Price,Cost,Product Type,Quantity On Hand,Forecasted Quantity,Unit of Measure,Activity State
        Normal,Mug,mug,Al,5,2,Storable Product,40,52,Units,
        Normal,Pot,pot,Al,9,3,Service,0,0,Units,Overdue
        """,
        {"initial_stock": [40, 0], "cost": [2, 3], "price": [5, 9], "blocked": [None, 1]},
    ),
    (
        "Odoo stock by location",
        "items",
        """
        Product,Location,Lot/Serial Number,Quantity,Reserved Quantity
        [mug] Mug,WH/Stock,,40,0
        [mug] Mug,Partners/Customers,,400,0
        [mug] Mug,Virtual Locations/Scrap,,3,0
        [pot] Pot,WH/Stock/Shelf 1,,7,0
        """,
        {"initial_stock": [40, 7]},
    ),
    (
        "ERPNext stock",
        "items",
        """
        Item Code,Item Name,Description,Item Group,Brand,Warehouse,UOM,Actual Qty,Planned Qty,Requested Qty,Ordered Qty,Reserved Qty,Reserved for Production,Reserved for Sub Contracting,Reserved for POS Transactions,Projected Qty,Reorder Level,Reorder Qty,Shortage Qty
        mug,Mug,Mug,Products,,Stores - A,Nos,50,0,9,12,4,3,2,1,61,0,0,0
        mug,Mug,Mug,Products,,Rejected - A,Nos,5,0,0,0,0,0,0,0,5,0,0,0
        pot,Pot,Pot,Products,,Stores - A,Nos,7,0,0,0,0,0,0,0,7,0,0,0
        Total,,,,,,,62,0,9,12,4,3,2,1,73,0,0,0
        """,
        {"initial_stock": [40, 7], "on_order": [12, 0]},
    ),
    (
        "ERPNext items",
        "items",
        """
        ID,Item Code,Item Name,Item Group,Default Unit of Measure,Disabled,Maintain Stock,Opening Stock,Valuation Rate,Standard Selling Rate,Shelf Life In Days,End of Life,Minimum Order Qty,Safety Stock,Lead Time in days,Has Expiry Date,Allow Purchase
        mug,mug,Mug,P,Nos,0,1,9,2,5,0,2099-12-31,0,0,14,0,1
        pot,pot,Pot,P,Nos,0,1,0,3,9,90,2099-12-31,6,0,7,0,0
        """,
        {
            "cost": [2, 3],
            "price": [5, 9],
            "lead_time": [2, 1],
            "min_order": [0, 6],
            "shelf_life": [None, 12],
            "blocked": [None, 1],
        },
    ),
    (
        "SAP stock",
        "items",
        """
        Material,Material Description,Plant,Storage Location,Batch,Base Unit of Measure,Unrestricted,Currency,Value Unrestricted,Transit and Transfer,Quality Inspection,Restricted-Use Stock,Blocked,Returns
        mug,Mug,1000,0001,A,EA,20,EUR,40,0,3,0,1,0
        mug,Mug,1000,0002,A,EA,20,EUR,40,5,0,0,0,0
        pot,Pot,1000,0001,,EA,7,EUR,21,0,0,0,0,0
        """,
        {"initial_stock": [40, 7], "on_order": [5, 0]},
    ),
    (
        "Zoho items",
        "items",
        """
        Item ID,Item Name,SKU,HSN/SAC,Description,Rate,Account,Product Type,Status,Usage unit,Purchase Rate,Purchase Account,Inventory Account,Inventory Account Code,Reorder Point,Vendor,Opening Stock,Opening Stock Value,Stock On Hand,Item Type,Sellable,Purchasable,Track Inventory
        1001,Mug,mug,1,,INR 5.00,Sales,goods,Active,pcs,INR 2.00,COGS,Inv,1200,5,Kiln,9,18,40,Inventory,true,true,true
        1002,Pot,pot,1,,INR 9.00,Sales,goods,Inactive,pcs,INR 3.00,COGS,Inv,1200,5,Kiln,9,18,7,Inventory,true,true,true
        """,
        {"initial_stock": [40, 7], "cost": [2, 3], "price": [5, 9], "discontinued": [None, 1]},
    ),
    (
        "Business Central purchase lines",
        "open_orders",
        """
        Document Type,Document No.,Buy-from Vendor No.,Type,No.,Description,Location Code,Quantity,Reserved Qty. (Base),Unit of Measure Code,Direct Unit Cost Excl. VAT,Line Amount Excl. VAT,Expected Receipt Date,Outstanding Quantity,Outstanding Amount (LCY),Drop Shipment
        Order,1,10000,Item,mug,Mug,MAIN,30,0,PCS,2,60,4/8/2025,12,24,No
        Order,1,10000,G/L Account,8400,Freight,,1,0,,9,9,4/18/2025,1,9,No
        Order,2,10000,Item,pot,Pot,MAIN,9,0,PCS,2,60,4/18/2025,9,24,Yes
        """,
        {"on_order": [0, 0], "due_2": [12, None]},
    ),
    (
        "Business Central purchase lines",
        "open_orders",
        """
        Document No.,No.,Quantity,Unit of Measure Code,Qty. per Unit of Measure,Outstanding Quantity,Expected Receipt Date
        1,mug,2,BOX,6,2,2025-04-08
        1,pot,9,PCS,1,9,2025-04-08
        """,
        {"on_order": [0, 0], "due_2": [12, 9]},
    ),
    (
        "Business Central purchase lines",
        "open_orders",
        """
        Document No.,No.,Quantity,Unit of Measure Code,Qty. per Unit of Measure,Outstanding Quantity,Outstanding Qty. (Base),Expected Receipt Date
        1,mug,2,BOX,6,2,12,2025-04-08
        1,pot,9,PCS,1,9,9,2025-04-08
        """,
        {"on_order": [0, 0], "due_2": [12, 9]},
    ),
    (
        "ERPNext purchase orders",
        "open_orders",
        """
        Date,Required By,Purchase Order,Status,Supplier,Project,Item Code,Qty,Received Qty,Pending Qty,Billed Qty,Qty to Bill,Amount,Billed Amount,Pending Amount,Received Qty Amount,Warehouse,Company
        2025-03-01,2025-04-08,PO1,To Receive and Bill,K,,mug,30,18,12,0,30,60,0,60,36,Stores,A
        2025-03-01,2025-04-08,PO2,To Bill,K,,pot,9,9,0,0,9,60,0,60,36,Stores,A
        Total,,,,,,,39,27,12,0,39,120,0,120,72,,
        """,
        {"on_order": [0, 0], "due_2": [12, None]},
    ),
    (
        "SAP purchasing documents",
        "open_orders",
        """
        Purchasing Document,Item,Purchasing Doc. Type,Document Date,Material,Short Text,Deletion Indicator,Plant,Order Quantity,Order Unit,Stockkeeping unit,Net price,Currency,Price unit,Still to be delivered (qty),Still to be delivered (value),Still to be invoiced (qty)
        4500,10,NB,2025-03-01,mug,Mug,,1000,30,EA,EA,2,EUR,1,12,24,30
        4500,20,NB,2025-03-01,pot,Pot,L,1000,9,EA,EA,2,EUR,1,9,24,9
        """,
        {"on_order": [12, 0]},
    ),
    (
        "Zoho purchase orders",
        "open_orders",
        """
        Purchase Order ID,Purchase Order Date,Delivery Date,Purchase Order Number,Purchase Order Status,Vendor Name,Item Name,SKU,QuantityOrdered,QuantityCancelled,QuantityReceived,QuantityBilled,Usage unit,Item Type,Payment Terms
        11,2025-03-01,2025-04-08,PO1,Partially Received,K,Mug,mug,30,3,15,0,pcs,Inventory,30
        12,2025-03-01,2025-04-08,PO2,Billed,K,Pot,pot,9,0,0,9,pcs,Inventory,30
        """,
        {"on_order": [0, 0], "due_2": [12, None]},
    ),
    (
        "Odoo purchase orders",
        "open_orders",
        """
        Order Reference,Vendor,Status,Billing Status,Expected Arrival,Order Lines/Product,Order Lines/Quantity,Order Lines/Received Qty
        P1,K,Purchase Order,Nothing to Bill,2025-04-08 10:00:00,[mug] Mug,12,0
        P2,K,RFQ Sent,Nothing to Bill,2025-04-08 10:00:00,[pot] Pot,9,0
        """,
        {"on_order": [0, 0], "due_2": [12, None]},
    ),
]


@pytest.mark.parametrize(
    ("system", "file", "text", "expected"), EXPORTS, ids=[e[0] for e in EXPORTS]
)
def test_a_known_system(system, file, text, expected):
    assert read(**{file: text}).mapping[file]["system"] == system
    assert figures(**{file: text}) == expected


@pytest.mark.parametrize("file", ["items", "open_orders"])
def test_the_shipped_mappings_have_known_meanings(file):
    meanings = {m for _, part in shipped(file) for own in part.columns.values() for m in own.means}
    assert meanings <= {*SETTINGS, *QUALIFIERS, *MARKS, "ordered", "outstanding"}


def test_the_output_of_reorder_gives_levels_and_no_stock():
    text = (
        "sku,order,fill_rate,reorder_point,order_up_to,initial_stock,on_order\nmug,5,0.99,8,12,40,6"
    )
    assert figures(text, command="replay").keys() == {"reorder_point", "order_up_to"}


@pytest.mark.parametrize(
    "text",
    [
        "Article,Depot,Etat,Stock\nmug,A,Bon,40\nmug,A,Quarantaine,9\npot,A,Bon,7",
        "SKU,Available,In inspection,Blocked\nmug,40,0,1\npot,7,0,0",
        "SKU,On hand,Reserved for sales,Reserved for jobs\nmug,56,10,6\npot,7,0,0",
        "Item,Condition,On hand\nmug,New,40\nmug,Damaged,9\npot,New,7",
        "Item,Stock type,On hand\nmug,Unrestricted,40\nmug,Blocked,9\npot,Unrestricted,7",
        "sku,Stock,Due to customers,Customer backorders\nmug,55,15,0\npot,7,0,0",
        "sku,Stock,On Sales Orders\nmug,55,15\npot,7,0",
        "sku,Stock,Pending shipments\nmug,55,15\npot,7,0",
        "sku,Stock,Status\nmug,40,Reorder\npot,7,OK",
        "sku,Stock,Status\nmug,40,A\npot,7,A",
        "sku,Stock,Stock status\nmug,40,Overstock\npot,7,Below minimum",
        "sku,Stock,Vendor,City,State\nmug,40,K,Austin,TX\npot,7,K,Reno,NV",
        "sku,Stock,Lot,Received on\nmug,40,L1,2025-01-02\npot,7,L2,2025-02-01",
        "sku,Stock,Lot,Lot date\nmug,40,L1,2025-01-02\npot,7,L2,2025-02-01",
        "sku,Stock\nM UG,40\n POT ,7",
    ],
)
def test_stock_under_other_headers(text):
    assert figures(text) == {"initial_stock": [40, 7]}


@pytest.mark.parametrize(
    "text",
    [
        "PO,Art,Artikel,Menge,Liefertermin\n1,Bestellung,mug,12,08.04.2025\n2,Retoure,pot,9,28.04.2025",
        "PO,Class,Item,Qty,ETA\n1,Standard,mug,12,2025-04-08\n2,Return to vendor,pot,9,2025-04-08",
        "PO,Order type,Item,Qty,ETA\n1,Stock,mug,12,2025-04-08\n2,Direct to customer,pot,9,2025-04-08",
        "PO,Doc,Item,Qty,ETA\n1,PO,mug,12,2025-04-08\n2,Vendor Return Authorization,pot,9,2025-04-08",
        "PO,Item,Qty,Received to date,Due,Approved\n1,mug,30,18,2025-04-08,Yes\n2,pot,9,0,2025-04-08,No",
    ],
)
def test_lines_that_never_reach_the_shelf(text):
    assert figures(open_orders=text) == {"on_order": [0, 0], "due_2": [12, None]}


@pytest.mark.parametrize(
    "text",
    [
        "PO,Item,Qty,Qty in,Due\n1,mug,30,18,2025-04-08\n2,pot,9,0,2025-04-08",
        "PO,Item,Qty,Due,Supplier State\n1,mug,12,2025-04-08,OH\n2,pot,9,2025-04-08,OK",
        "PO,Item,Qty,Due,State\n1,mug,12,2025-04-08,Ohio\n2,pot,9,2025-04-08,Utah",
        "PO,Item,Qty,Due,Payment status\n1,mug,12,2025-04-08,Completed\n2,pot,9,2025-04-08,Pending",
    ],
)
def test_a_status_of_something_else_rules_no_line_out(text):
    assert figures(open_orders=text)["due_2"] == [12, 9]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (
            "Item,Warehouse,On hand\nmug,Main,40\nmug,Returns,9\npot,Main,7",
            "status=Warehouse:Returns=held",
        ),
        (
            "Item,Warehouse,Level,On hand\nmug,UK,1,40\nmug,Leeds,2,30\nmug,York,2,10\npot,UK,1,7\npot,Leeds,2,7",
            "status=Warehouse:UK=total",
        ),
        ("sku,Stock,Blocked\nmug,49,9\npot,7,0", "unsellable=Blocked"),
        ("sku,Stock,Back Ordered\nmug,55,15\npot,7,0", "reserved=Back Ordered"),
        ("sku,On hand,Available\nmug,40,1\npot,7,0", "available=none"),
        ("sku,Lot,Stock,Tarih\nmug,1,9,2025-01-31\nmug,2,40,2030-01-31\npot,3,7,", "expiry=Tarih"),
    ],
)
def test_a_doubt_is_asked_about(text, answer):
    assert answer in asked(text)
    assert figures(text, column=answer)["initial_stock"] == [40, 7]


def test_units_are_shown_under_each_value_that_they_were_added_across():
    lines = "PO,Route,Item,Qty\n1,Sea,mug,12\n2,Air,mug,3\n3,Sea,pot,9"
    shown = "The open orders by 'Route' in open_orders.csv: 'Sea' (21 units), 'Air' (3 units)."
    assert shown in read(open_orders=lines).account


def test_what_is_owed_beyond_the_stock_comes_out_of_the_first_deliveries():
    files = {"items": "sku,On hand,Committed\nmug,5,30\npot,7,0"}
    files["open_orders"] = "sku,qty,due\nmug,20,2025-04-08\nmug,20,2025-04-01"
    found = figures(**files)
    assert [found[key][0] for key in ("initial_stock", "due_1", "due_2")] == [0, 0, 15]
    assert figures(**files, backorders=True)["initial_stock"][0] == -25


def test_a_lot_under_another_spelling_is_of_the_same_item():
    text = "sku,Lot,Stock\nmug,1,30\nMUG,2,10\npot,3,3\npot,4,4"
    assert figures(text) == {"initial_stock": [40, 7]}


def test_a_calendar_names_the_codes_that_match_nothing():
    calendar = "date,sku,promo\n2025-03-24,mug,1\n2025-03-31,mgu,1"
    assert any("left out: 'mgu'" in each for each in read(calendar=calendar).warnings)


def test_codes_that_the_sales_keep_apart_are_not_merged():
    sales = "sku,W1,W2\n007,1,2\n07,3,4\nmug,1,1"
    assert figures("sku,Stock\n7,4\nMug,5\nmug,6", sales)["initial_stock"] == [None, None, 6, 4, 5]
