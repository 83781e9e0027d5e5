# How newsvendor reads these files, with --mapping. Edit it freely.
# A status is one of: counts, return, refunded, cancelled, draft, moved, fee, total, held, closed, discontinued, blocked.
sales:
  separator: ','
  header_row: 1
  decimal: .
  shape: log
  spacing: day
  columns:
    SKU: item
    Date: date
    Quantity: quantity
    Invoice: order
    Status:
      means: status
      values:
        Paid: counts
        Cancelled: cancelled
items:
  system: Business Central items
  separator: ','
  header_row: 1
  decimal: .
  columns:
    No.: item
    Inventory: initial_stock
    Qty. on Sales Order: reserved
    Unit Cost: cost
    Lead Time Calculation: lead_time
    Vendor Name: supplier
    Order Multiple: pack_size
    Location Code:
      means: place, status
      values:
        MAIN: counts
        SHOP: counts
    Unit Price: price
    Minimum Order Value: supplier_minimum
    Blocked:
      means: status
      values:
        Yes: blocked
        No: counts
    Description: description
    Base Unit of Measure: unused
    Safety Stock Quantity: unused
open_orders:
  system: Business Central purchase lines
  separator: ','
  header_row: 1
  decimal: .
  columns:
    No.: item
    Quantity: on_order
    Quantity Received: received
    Expected Receipt Date: due_date
    Document No.: order_line
    Order Date: order_date
    Buy-from Vendor Name: unused
suppliers:
  separator: ','
  header_row: 1
  decimal: .
  columns:
    Name: supplier
    No.: supplier
    Address: address
    City: address
    Order days: order_days
    Delivery days: delivery_days
    Order every (weeks):
      means: review_period
      unit: week
    Next order: next_order
    Closed: supplier_closed
price_list:
  system: Business Central purchase prices
  separator: ','
  header_row: 1
  decimal: .
  columns:
    Item No.: item
    Vendor No.: supplier
    Direct Unit Cost: cost
    Minimum Quantity: min_quantity
    Starting Date: valid_from
    Currency Code: currency
