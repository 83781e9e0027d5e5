"""Made-up sales under the headers and words of shop, till and ERP systems."""

# ruff: noqa: E501

import pandas as pd
import pytest

from tests.files.reading import DATA, cells, read, refusal, said, start, table

SOLD = {"A": [2, 0, 0, 1], "B": [0, 3, 0, 0]}

EXPORTS = {
    "shopify orders": """
        Name,Email,Financial Status,Paid at,Fulfillment Status,Fulfilled at,Subtotal,Total,Discount Code,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Lineitem fulfillment status,Billing Name,Cancelled at,Refunded Amount,Vendor,Location,Id,Source,Tax 1 Name,Receipt Number
        #1005,e@example.com,pending,,unfulfilled,,4.5,4.5,,2024-03-16 09:00:00 -0400,1,Mug,4.5,A,pending,Eve,,0,Us,,55,web,VAT,
        #1004,d@example.com,refunded,2024-03-15 10:00:00 -0400,fulfilled,,9,9,,2024-03-15 10:00:00 -0400,1,Mug,4.5,A,fulfilled,Di,,9,Us,,54,web,VAT,
        #1004,d@example.com,,,,,,,,2024-03-15 10:00:00 -0400,2,Cup,2,B,fulfilled,,,,Us,,,,,
        #1003,c@example.com,paid,,unfulfilled,,9,9,,2024-03-14 15:00:00 -0400,7,Cup,2,B,pending,Cy,2024-03-14 16:00:00 -0400,0,Us,,53,web,VAT,
        #1003,c@example.com,,,,,,,,2024-03-14 15:00:00 -0400,7,Mug,2,A,pending,,,,Us,,,,,
        #1002,b@example.com,partially_refunded,,partial,,6,6,,2024-03-14 08:00:00 -0400,2,Cup,2,B,fulfilled,Bo,,1,Us,,52,web,VAT,
        #1002,b@example.com,,,,,,,,,1,Cup,2,,pending,,,,Us,,,,,
        #1001,a@example.com,authorized,,fulfilled,,9,9,,2024-03-13 23:30:00 -0400,2,Mug,4.5,A,fulfilled,Al,,0,Us,,51,web,VAT,
    """,
    "shopify with no skus": """
        Name,Created at,Lineitem quantity,Lineitem name,Lineitem sku
        #1,2024-03-13 10:00,2,A,
        #2,2024-03-14 12:00,3,B,
        #3,2024-03-16 15:00,1,A,
    """,
    "shopify analytics": """
        Day,Product title,Product variant SKU,Net items sold,Gross sales,Returns,Net sales
        2024-03-13,Mug,A,2,9.00,0,9.00
        2024-03-13,,,0,0,0,0
        2024-03-14,Cup,B,3,6.00,0,6.00
        2024-03-16,Mug,A,1,4.50,0,4.50
    """,
    "woocommerce": """
        Order Number,Order Status,Order Date,First Name (Billing),State Code (Billing),Order Total Amount,SKU,Item #,Item Name,Quantity,Quantity (- Refund),Item Cost
        11,wc-completed,2024-03-13 10:00,Al,CA,9,,1,A,3,2,4.5
        12,On hold,2024-03-14 10:00,Bo,NY,9,,1,B,3,3,2
        13,checkout-draft,2024-03-14 12:00,Bo,NY,9,,1,B,8,8,2
        13,checkout-draft,2024-03-14 12:00,Bo,NY,9,,2,A,8,8,2
        14,Refunded,2024-03-15 10:00,Cy,NY,9,,1,A,2,2,2
        15,Pending payment,2024-03-16 17:00,Di,TX,9,,1,A,1,1,4.5
    """,
    "odoo orders with their lines": """
        Order Reference,Customer,Order Date,Status,Invoice Status,Order Lines/Product/Internal Reference,Order Lines/Product/Name,Order Lines/Quantity,Order Lines/Unit of Measure,Order Lines/Unit Price
        S01,Al,2024-03-13 10:00:00,Sales Order,Fully Invoiced,A,Mug,1,Units,4.5
        ,,,,,A,Mug,1,Units,4.5
        S02,Bo,2024-03-14 11:00:00,Quotation Sent,Nothing to Invoice,A,Mug,50,Dozens,4.5
        ,,,,,B,Cup,50,Units,2
        S03,Cy,2024-03-14 15:00:00,Locked,Upselling Opportunity,B,Cup,3,Units,2
        ,,,,,,,0,,0
        S04,Di,2024-03-16 09:00:00,Sales Order,To Invoice,A,Mug,1,Units,4.5
    """,
    "odoo field names": """
        date_order,state,product_id,product_uom_qty,price_unit
        2024-03-13,sale,A,2,4.5
        2024-03-14,done,B,3,2
        2024-03-14,cancel,B,9,2
        2024-03-15,draft,B,9,2
        2024-03-16,sale,A,1,4.5
    """,
    "odoo stock moves": """
        Date,Reference,Product,From,To,Quantity,Unit,Status
        2024-03-13 08:00:00,WH/IN/1,A,Partners/Vendors,WH/Stock,100,Units,Done
        2024-03-13 10:00:00,WH/OUT/1,A,WH/Stock,Partners/Customers,2,Units,Done
        2024-03-14 12:00:00,WH/OUT/2,B,WH/Stock,Partners/Customers,4,Units,Done
        2024-03-15 12:00:00,WH/RET/1,B,Partners/Customers,WH/Stock,1,Units,Done
        2024-03-15 14:00:00,WH/INT/1,B,WH/Stock,WH/Shelf,9,Units,Done
        2024-03-16 15:00:00,WH/OUT/3,A,WH/Stock,Partners/Customers,1,Units,Done
    """,
    "square": """
        Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Modifiers Applied,Gross Sales,Net Sales,Transaction ID,Payment ID,Device Name,Details,Event Type,Dining Option,Customer Name,Unit,Count,Itemization Type,Token
        2024-03-13,09:01:00,London,Food,A,2.0,Regular,,Oat,£9.00,£9.00,x1,p1,Till,,Payment,For Here,,ea,2,Physical Good,t1
        2024-03-14,10:15:00,London,Food,B,4.0,,,,£8.00,£8.00,x2,p2,Till,,Payment,To Go,Bo,ea,4,Physical Good,t2
        2024-03-15,10:15:00,London,Food,B,-1.0,Regular,,,-£2.00,-£2.00,x2,p3,Till,,Refund,To Go,Bo,ea,-1,Physical Good,t2
        2024-03-16,11:45:00,London,Food,A,1.0,Regular,,,£4.50,£4.50,x3,p4,Till,,Payment,For Here,,ea,1,Physical Good,t1
    """,
    "toast": """
        Order Id,Order #,Sent Date,Order Date,Check Id,Server,Table,Service,Dining Option,Item Selection Id,Item Id,Master Id,SKU,PLU,Menu Item,Menu Group,Gross Price,Net Price,Qty,Tax,Void?,Deferred
        901,1,3/13/24 5:18 PM,3/13/24 5:17 PM,801,Al,6,Dinner,Dine In,701,A,601,,,Soup,Mains,9,9,2.0,1,false,false
        901,1,3/13/24 5:19 PM,3/13/24 5:17 PM,801,Al,6,Dinner,Dine In,702,A,601,,,Soup,Mains,9,9,2.0,1,true,false
        902,1,3/14/24 1:18 PM,3/14/24 1:17 PM,802,Bo,2,Lunch,Dine In,703,B,602,,,Pie,Mains,6,6,3.0,1,false,false
        903,1,3/16/24 8:18 PM,3/16/24 8:17 PM,803,Bo,2,Dinner,Take Out,704,A,601,,,Soup,Mains,4,4,1.0,1,false,false
    """,
    "amazon orders": """
        amazon-order-id\tpurchase-date\tlast-updated-date\torder-status\tfulfillment-channel\tproduct-name\tsku\tasin\titem-status\tquantity\titem-price\tship-state
        1-1\t2024-03-13T09:00:00+00:00\t2024-03-15T09:00:00+00:00\tShipped\tAmazon\tMug\tA\tB01\tShipped\t2\t9.00\tCA
        1-1\t2024-03-13T09:00:00+00:00\t2024-03-15T09:00:00+00:00\tShipped\tAmazon\tCup\tB\tB02\tCancelled\t2\t9.00\tCA
        1-2\t2024-03-14T19:00:00+00:00\t2024-03-15T09:00:00+00:00\tShipped - Delivered to Buyer\tAmazon\tCup\tB\tB02\tShipped\t3\t6.00\tOR
        1-3\t2024-03-15T09:00:00+00:00\t2024-03-19T09:00:00+00:00\tShipped - Returned to Seller\tAmazon\tCup\tB\tB02\tShipped\t3\t6.00\tOR
        1-4\t2024-03-15T11:00:00+00:00\t2024-03-19T09:00:00+00:00\tCancelled\tAmazon\tCup\tB\tB02\t\t0\t\tIN
        1-5\t2024-03-16T09:00:00+00:00\t2024-03-17T09:00:00+00:00\tPending\tAmazon\tMug\tA\tB01\tUnshipped\t1\t4.50\tIN
    """,
    "amazon payments": """
        "All amounts in USD, unless specified"
        "date/time","settlement id","type","order id","sku","description","quantity","product sales","total","Transaction Status"
        "Mar 13, 2024 1:05:33 PM PDT","1","Order","1-1","A","Mug","2","9","8","Released"
        "Mar 13, 2024 2:05:33 PM PDT","1","Service Fee","","","Advertising","","0","-3","Released"
        "Mar 14, 2024 9:05:33 AM PDT","1","Order","1-2","B","Cup","4","8","7","Released"
        "Mar 15, 2024 1:05:33 PM PDT","1","Refund","1-2","B","Cup","1","-2","-2","Released"
        "Mar 15, 2024 3:05:33 PM PDT","1","Adjustment","","B","Reimbursement","6","0","9","Released"
        "Mar 15, 2024 4:05:33 PM PDT","1","Transfer","","","To account","","0","-19","Released"
        "Mar 16, 2024 5:05:33 PM PDT","1","Order","1-3","A","Mug","1","4","3","Deferred"
    """,
    "amazon ledger": """
        Date,FNSKU,ASIN,MSKU,Title,Event Type,Reference ID,Quantity,Disposition
        03/13/2024,X1,B01,A,Mug,Receipts,F1,100,SELLABLE
        03/13/2024,X1,B01,A,Mug,Shipments,,-2,SELLABLE
        03/14/2024,X2,B02,B,Cup,Shipments,,-4,SELLABLE
        03/15/2024,X2,B02,B,Cup,CustomerReturns,,1,SELLABLE
        03/15/2024,X2,B02,B,Cup,WhseTransfers,,-9,SELLABLE
        03/15/2024,X2,B02,B,Cup,VendorReturns,,-9,SELLABLE
        03/16/2024,X1,B01,A,Mug,Shipments,,-1,SELLABLE
    """,
    "quickbooks by product": """
        Our Firm
        Sales by Product/Service Detail
        "March 13-16, 2024"

        ,Date,Transaction Type,Num,Customer,Memo/Description,Qty,Sales Price,Amount,Balance
        Parts,,,,,,,,,
           A,,,,,,,,,
        ,03/13/2024,Invoice,1,Al,A blue mug,2.00,4.50,9.00,9.00
        ,03/16/2024,Sales Receipt,4,Bo,,1.00,4.50,4.50,13.50
           Total for A,,,,,,3.00,,$13.50,
           B,,,,,,,,,
        ,03/14/2024,Invoice,2,Al,A cup,4.00,2.00,8.00,8.00
        ,03/15/2024,Credit Memo,3,Al,Chipped,-1.00,2.00,-2.00,6.00
           Total for B,,,,,,3.00,,$6.00,
        Total for Parts,,,,,,6.00,,$19.50,
        TOTAL,,,,,,6.00,,$19.50,

        "Monday, Mar 18, 2024 09:00:00 AM GMT-7 - Accrual Basis"
    """,
    "quickbooks by customer": """
        Type,Date,Num,Memo,Name,Item,Qty,U/M,Sales Price,Amount,Balance
        Al,,,,,,,,,,
        Invoice,03/13/2024,1,Mug,Al,A,2,ea,4.50,9.00,9.00
        Estimate,03/14/2024,7,Mug,Al,A,20,ea,4.50,90.00,9.00
        Payment,03/14/2024,8,,Al,,,,,-9.00,0.00
        Total Al,,,,,,2,,,9.00,9.00
        Bo,,,,,,,,,,
        Invoice,03/14/2024,2,Cup,Bo,B,3,ea,2.00,6.00,6.00
        Invoice,03/16/2024,3,Mug,Bo,A,1,Each,4.50,4.50,10.50
        ,,,,,,4,,,10.50,10.50
        TOTAL,,,,,,6,,,19.50,19.50
    """,
    "sap movements": """
        Material Document;Item;Material;Material Description;Movement Type;Posting Date;Document Date;Qty in unit of entry;Unit of Entry;Quantity;Base Unit of Measure
        4901;1;A;Socket;101;13.03.2024;11.03.2024;50;BOX;100;PC
        4902;1;A;Socket;601;13.03.2024;12.03.2024;1-;BOX;2-;PC
        4903;1;B;Plug;261;14.03.2024;14.03.2024;5-;PC;5-;PC
        4904;1;B;Plug;262;15.03.2024;14.03.2024;2;PC;2;PC
        4905;1;B;Plug;311;15.03.2024;14.03.2024;7-;PC;7-;PC
        4905;2;B;Plug;311;15.03.2024;14.03.2024;7;PC;7;PC
        4906;1;B;Plug;551;15.03.2024;14.03.2024;1-;PC;1-;PC
        4907;1;A;Socket;201;16.03.2024;14.03.2024;1-;PC;1-;PC
        ;;;;;;;;;92;PC
    """,
    "business central": """
        Posting Date,Entry Type,Document Type,Document No.,Item No.,Description,Quantity,Unit of Measure Code,Invoiced Quantity
        2024-03-13,Purchase,Purchase Receipt,P1,A,Mug,100,BOX,100
        2024-03-13,Sale,Sales Shipment,S1,A,Mug,-2,PCS,-2
        2024-03-14,Sale,Sales Shipment,S2,B,Cup,-5,PCS,-5
        2024-03-15,Sale,Sales Return Receipt,S3,B,Cup,2,PCS,2
        2024-03-15,Negative Adjmt.,,J1,B,Cup,-4,PCS,-4
        2024-03-16,Sale,Sales Shipment,S4,A,Mug,-1,PCS,-1
    """,
    "business central invoice lines": """
        Document No.,Line No.,Posting Date,Type,No.,Description,Quantity,Unit of Measure Code,Quantity (Base)
        I1,10000,2024-03-13,Item,A,Mug,1,PAIR,2
        I1,20000,2024-03-13,G/L Account,6100,Freight,1,,1
        I2,10000,2024-03-14,Item,B,Cup,3,PCS,3
        I2,20000,2024-03-14,Resource,LINDA,Fitting,2,HOUR,2
        I3,10000,2024-03-16,Item,A,Mug,1,PCS,1
    """,
    "erpnext sales register": """
        Item Code,Item Name,Item Group,Description,Invoice,Posting Date,Customer,Sales Order,Stock Qty,Stock UOM,Rate,Amount
        A,Mug,Goods,Mug,SINV-4,2024-03-16,Al,SO-4,1,Nos,4.5,4.5
        B,Cup,Goods,Cup,SINV-3,2024-03-15,Bo,,-1,Nos,2,-2
        B,Cup,Goods,Cup,SINV-2,2024-03-14,Bo,,4,Nos,2,8
        A,Mug,Goods,Mug,SINV-1,2024-03-13,Al,SO-1,2,Nos,4.5,9
    """,
    "zoho sales orders": """
        Order Date,Shipment Date,SalesOrder Number,Status,Customer Name,Item Name,Product ID,SKU,QuantityOrdered,QuantityInvoiced,Usage unit
        2024-03-13,2024-03-20,SO-1,invoiced,Al,A,7.41906E+18,,2,2,pcs
        2024-03-14,2024-03-20,SO-2,partially_invoiced,Bo,B,7.41906E+18,,3,1,pcs
        2024-03-15,2024-03-20,SO-3,draft,Bo,B,7.41906E+18,,30,0,pcs
        2024-03-15,2024-03-20,SO-4,void,Bo,B,7.41906E+18,,30,0,pcs
        2024-03-16,2024-03-20,SO-5,confirmed,Al,A,7.41906E+18,,1,0,pcs
    """,
    "odoo's quotation that was sent": """
        date_order,state,product_id,product_uom_qty
        2024-03-13,done,A,2
        2024-03-14,sent,B,30
        2024-03-14,done,B,3
        2024-03-16,done,A,1
    """,
    "sap's field names": """
        MBLNR;MATNR;BWART;BUDAT;MENGE;MEINS
        4901;A;601;20240313;2;ST
        4902;B;261;20240314;3;ST
        4903;B;343;20240315;9;ST
        4904;A;601;20240316;1;ST
    """,
    "a till with receipt types": """
        Date,Receipt number,Receipt type,Category,SKU,Item,Variant,Quantity,Gross sales,Cashier name,Status
        13/03/2024 09:00,1-1,Sale,Food,A,Soup,,2.000,9.00,Al,Closed
        14/03/2024 12:00,1-2,Sale,Food,B,Pie,,4.000,8.00,Al,Closed
        14/03/2024 13:00,1-3,Sale,Food,B,Pie,,6.000,8.00,Al,Cancelled
        15/03/2024 12:00,1-4,Refund,Food,B,Pie,,-1.000,-2.00,Al,Closed
        15/03/2024 13:00,1-5,Refund,Food,B,Pie,,-1.000,-2.00,Al,Cancelled
        16/03/2024 15:00,1-6,Sale,Food,A,Soup,,1.000,4.50,Al,Closed
    """,
    "voids with rows of their own": """
        date,item,qty,status
        2024-03-13,A,2,OK
        2024-03-14,A,5,OK
        2024-03-14,A,-5,Void
        2024-03-14,B,3,OK
        2024-03-15,B,4,Void
        2024-03-15,B,-4,Void
        2024-03-15,B,9,Void
        2024-03-16,A,1,OK
    """,
    "a refund under its order's number": """
        order,date,item,qty,status
        1,2024-03-13,A,2,Paid
        2,2024-03-14,B,5,Paid
        2,2024-03-15,B,2,Refunded
        3,2024-03-16,A,1,Paid
    """,
    "purchases by customers": """
        time,event_type,product_id,qty,order type,Cancel date
        2024-03-13 10:00,purchase,A,2,Delivery,2024-04-01
        2024-03-14 12:00,purchase,B,4,Dine in,2024-04-01
        2024-03-15 12:00,refund,B,1,Dine in,2024-04-01
        2024-03-16 15:00,purchase,A,1,Drive-through,2024-04-01
    """,
    "issues alone": "date,part,qty\n2024-03-13,A,-2\n2024-03-14,B,-3\n2024-03-16,A,-1",
    "a base quantity": """
        date,sku,Quantity,UOM,Quantity (Base)
        2024-03-13,A,1,PAIR,2
        2024-03-14,B,3,EA,3
        2024-03-16,A,1,EA,1
    """,
    "days as headings": """
        Date,Item,Qty
        13 March 2024,,
        ,A,2
        14 March 2024,,
        ,B,3
        16 March 2024,,
        ,A,1
    """,
    "each date written once": """
        Date,Item,Qty
        2024-03-13,A,1
        ,A,1
        2024-03-14,B,1
        ,B,2
        2024-03-16,A,1
    """,
    "the customer's name": """
        Invoice,Date,Name,Description,Qty
        1,2024-03-13,Al,A,1
        1,2024-03-13,Al,A,1
        2,2024-03-14,Bo,B,3
        2,2024-03-14,Bo,A,0
        3,2024-03-16,Al,A,1
    """,
    "a code under a name of its own": """
        date,Description,Drawing Ref,qty
        2024-03-13,BOLT,A,2
        2024-03-14,BOLT,B,3
        2024-03-16,BOLT,A,1
    """,
    "dated subtotals": """
        Date,Item,Qty
        2024-03-13,A,2
        2024-03-16,A,1
        2024-03-16,Total A,3
        2024-03-14,B,3
        2024-03-14,Subtotal,3
        2024-03-16,Grand Total,6
    """,
    "in and out": """
        Date,Item,Qty In,Qty Out,Balance
        2024-03-13,A,,2,8
        2024-03-14,B,,3,7
        2024-03-15,A,90,,98
        2024-03-16,A,,1,97
    """,
    "a blank size": "date,sku,size,qty\n2024-03-13,A,L,2\n2024-03-14,B,,3\n2024-03-16,A,,1",
    "products of several types": """
        date,sku,type,qty
        2024-03-13,A,Draft,2
        2024-03-14,B,Bottle,3
        2024-03-16,A,Draft,1
    """,
}


@pytest.mark.parametrize("name", EXPORTS)
def test_exports(name):
    history = read(EXPORTS[name])
    assert (cells(history), start(history)) == (SOLD, ("day", "2024-03-13"))


def test_what_is_left_out_is_counted_and_named():
    summary = said(read(EXPORTS["shopify orders"]))
    assert "2 rows with 'refunded' under 'Financial Status' (3 units)" in summary
    assert "'Cancelled at' (14 units)" in summary
    assert "4 totals rows ('Total for A', " in said(read(EXPORTS["quickbooks by product"]))


ODD = """
    date,sku,Status,qty,Unit price
    2024-03-12,A,ZQ,40,0
    2024-03-13,A,Done,2,4.5
    2024-03-14,A,"Held, no stock",3,4.5
    2024-03-15,A,Draft,5,9
    """


def test_unknown_statuses_are_listed_with_their_units():
    assert "'ZQ' (40 units), 'Held, no stock' (3 units)" in refusal(ODD)
    assert "--where 'Status!=ZQ'" in refusal(ODD)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        (["status=done, DRAFT"], [0, 2, 0, 5]),
        (["Status!=ZQ"], [0, 2, 3, 0]),
        (["Status=Held, no stock"], [0, 0, 3, 0]),
        (["UnitPrice>0", "qty <= 2"], [0, 2, 0, 0]),
        (["qty==2.0"], [0, 2, 0, 0]),
        (["date>=2024-03-13", "date<14 March 2024"], [2]),
    ],
)
def test_where(where, expected):
    assert table(ODD, where=where) == {"A": expected}


def test_where_in_tables():
    wide = "sku,channel,Jan-24,Feb-24\na,web,1,2\na,shop,3,4"
    assert table(wide, where="channel=web") == {"a": [1, 2]}
    assert "is never 'post'" in said(read(wide, where="channel=web,post"))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Status", "a column, a sign and a value"),
        ("Staus=Done", "Did you mean 'Status'"),
        ("Status=Dne", "It has 'ZQ', 'Done'"),
        ("qty>__import__('os').getpid()", "compares numbers or dates"),
        ("sku>3", "compares numbers or dates"),
    ],
)
def test_bad_conditions(where, message):
    assert message in refusal(ODD, where=where)


def rows(header, *lines):
    return "\n".join([header, *(f"2024-03-{13 + day},{line}" for day, line in enumerate(lines))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("date,sku,qty", "A,50", "A,-2", "A,-3", "A,-1"), "--where 'qty<0'"),
        (rows("date,sku,Movement type,qty", "A,601,-5", "A,951,-2"), "'951' (2 units)"),
        (rows("date,sku,type,qty", "A,Sale,5", "A,Delivery,90"), "'Delivery' (90 units)"),
        (
            rows("date,sku,qty,uom", "A,5,EA", "A,2,Case"),
            "in 'EA' in row 2, and in 'Case' in row 3",
        ),
        (rows("date,sku,type,qty", "A,Receipt,90", "A,Delivery,5"), "'Receipt' (90 units)"),
        (rows("date,sku,type,qty", "A,Sales Order,5", "A,Invoice,5"), "'Sales Order' (5 units)"),
        (rows("date,sku,qty,Units", "A,5,each", "A,2,box"), "and in 'box' in row 3"),
        (rows("date,sku,Price,Qty", "A,2.5,7.5", "B,7,21", "A,2.5,5"), "looks like money"),
        (rows("date,sku,Sales", "A,19.98", "A,9.99"), "looks like money"),
        (rows("date,sku,Price,Sales", "A,5,10", "B,7,21", "A,5,25"), "looks like money"),
        (rows("date,Widget ID,qty", "7,1", "7,2", "8,1", "8,1"), "whether 'Widget ID' names"),
        (rows("date,store,sku,qty", "N,A,1", "N,,2"), "column 'sku': a blank names no item"),
    ],
)
def test_what_cannot_be_known_is_asked(text, message):
    assert message in refusal(text)


def test_units_may_differ_between_items_and_sales_may_be_weights():
    assert table(rows("date,sku,sales,unit", "A,1.5,kg", "B,2,pcs", "B,1,EA"), shape="log") == {
        "A": [1.5, 0, 0],
        "B": [0, 2, 1],
    }


def test_a_blank_code_is_never_a_reason_to_merge_codes():
    lines = ["T1,Tee,1", "T2,Tee,2", ",Jam,3", ",Jam,4", ",Nut,5"]
    history = read(rows("date,SKU,Item,qty", *lines), shape="log")
    assert list(cells(history)) == ["T1", "T2", "Jam", "Nut"]
    assert "Where 'SKU' is blank, 'Item' names the item" in said(history)


def test_numbers_before_repeated_descriptions_are_the_codes():
    assert list(table("NIIN,Description,W1,W2\n101,BOLT,1,2\n102,BOLT,3,4")) == ["101", "102"]


def test_items_with_the_words_of_totals_are_kept():
    text = """
        Order,Date,Product,Qty
        S1,2024-03-13,All Bran,1
        ,,All Bran,1
        ,,Colgate Total,2
        ,,Total,4
        """
    assert table(text) == {"All Bran": [2], "Colgate Total": [2]}


def test_the_weather_and_the_hour_are_no_items():
    header = "date,hour,Rain jacket,Sunshine cake,sunshine,wind_speed,clouds,is_closed"
    text = f"{header}\n2024-03-13,9,1,2,5,6,7,0\n2024-03-13,10,1,2,5,6,7,0"
    assert table(text) == {"Rain jacket": [2], "Sunshine cake": [4]}


def test_headings_and_subtotals_of_a_wide_table():
    text = "item,Jan-24,Feb-24\nDrinks,,\nTea,1,2\nTotal Drinks,1,2\nFood,,\nPie,3,4\nBun,1,1\nTotal Food,4,5"
    assert list(table(text)) == ["Tea", "Pie", "Bun"]
    text = "Code,Description,Jan-24,Feb-24\n,DRINKS,,\n1,Tea,1,2\n,Milk,3,4"
    assert list(table(text)) == ["1", "Milk"]


@pytest.mark.parametrize("weekend", [None, 0])
@pytest.mark.parametrize("across", [False, True])
def test_a_week_is_whole_when_its_trading_days_are(weekend, across):
    days = pd.date_range("2024-03-04", "2024-03-22")
    sold = pd.DataFrame({"a": 10, "b": 2}, index=days.rename("date"))
    sold[days.day_of_week > 4] = weekend
    sold = sold.dropna().reset_index()
    sold = sold if across else sold.melt("date", var_name="sku", value_name="qty")
    history = read(sold, period="week")
    assert cells(history) == {"a": [50] * 3, "b": [10] * 3}
    assert history.panel.exposure.tolist() == [1, 1, 1]
    assert read(sold, period="week", until="2024-03-21").panel.exposure[-1] < 1


@pytest.mark.parametrize(
    ("weeks", "header"),
    [
        (["2023,52", "2023,53", "2024,1"], "year,week"),
        (["2020,51", "2020,52", "2021,1"], "fiscal year,fiscal week"),
        (["2020-W52", "2020-W53", "2021-W01"], "week"),
        (["202352", "202353", "202401"], "week"),
    ],
)
def test_fiscal_weeks_follow_each_other(weeks, header):
    lines = [f"{week},{units}" for units, week in enumerate(weeks, start=1)]
    assert table("\n".join([f"{header},qty", *lines])) == {"all": [1, 2, 3]}


def test_fiscal_weeks_across():
    assert table("sku,2023-W52,2023-W53,2024-W01\na,1,2,3") == {"a": [1, 2, 3]}


def test_last_years_number_in_january():
    history = read(DATA / "files" / "year_typo.csv")
    assert cells(history) == {"used": [20] * 17}
    assert "'1/2/2023' in row 17" in said(history)


def test_a_last_day_that_stops_early():
    path = DATA / "files" / "part_day.csv"
    assert "stops at 00:30" in said(read(path))
    assert read(path, until="2024-03-24").warnings == ()
