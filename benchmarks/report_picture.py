"""Take docs/report.png anew, from the files of the purchase-order guide."""

import io
from pathlib import Path

from PIL import Image
from report_browser import chromium

import newsvendor_cli

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"

if __name__ == "__main__":
    orders = newsvendor_cli.reorder_orders(
        EXAMPLES / "invoices.csv",
        items=EXAMPLES / "item_list.csv",
        open_orders=EXAMPLES / "purchase_lines.csv",
        suppliers=EXAMPLES / "vendors.csv",
        price_list=EXAMPLES / "vendor_prices.csv",
        period="week",
        holding_rate=0.25,
        budget=1500,
    )
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1120, "height": 715}, device_scale_factor=1.5)
        page.set_content(orders.to_html())
        picture = Image.open(io.BytesIO(page.screenshot()))
    picture.convert("RGB").quantize(128).save(ROOT / "docs/report.png", optimize=True)
