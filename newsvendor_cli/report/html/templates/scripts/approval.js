// Keeping every total on the page in step with the buyer's changes.

const MOST_FAULTS = 3;
const asWritten = new Map();

/** Give an element other text while it `differs` from the proposed order, and its own back after. */
function rewrite(element, differs, text) {
  if (!element) return;
  if (!asWritten.has(element)) asWritten.set(element, element.textContent);
  element.textContent = differs ? text : asWritten.get(element);
}

/** As `_headline` in order.py. */
function headline({ units, items, spend, uncosted }) {
  if (!items) return "Order nothing";
  const cost = spend && !uncosted ? `, at a cost of ${Number.isInteger(spend) ? exact(spend) : money(spend)}` : "";
  return `Order ${counted(units, "unit")} of ${counted(items, "item")}${cost}`;
}

function showHeader(approval, totals, differs) {
  const figure = (field, part) => document.querySelector(`.figures [data-field=${field}] ${part}`);
  for (const title of document.querySelectorAll("title, h1")) rewrite(title, differs, headline(totals));
  rewrite(figure("items", "b"), differs, exact(totals.items));
  rewrite(figure("spend", "b"), differs, money(totals.spend));
  rewrite(figure("used", "b"), differs, money(totals.used));
  const over = overBudget(totals.used, approval.budget), ofBudget = figure(approval.budgetColumn ? "used" : "spend", "span");
  rewrite(ofBudget, over, over && `${money(over)} over the budget of ${money(approval.budget)}`);
  ofBudget?.classList.toggle("fault", over > 0);
  for (const remark of document.querySelectorAll(".figures [data-field=expected] span")) {
    rewrite(remark, differs, "before your changes");
  }
  document.querySelector(".lede")?.classList.toggle("outdated", differs > 0);
}

/** Write the totals into a row of the table of suppliers. */
function showSupplierRow(element, totals, differs) {
  const cell = (field) => element.cells[document.querySelector(`#suppliers th[data-field=${field}]`)?.cellIndex];
  rewrite(cell("items"), differs, exact(totals.items));
  rewrite(cell("units"), differs, exact(totals.units));
  rewrite(cell("value"), differs, money(totals.spend));
  return cell("status");
}

function showSuppliers(approval, changed, short) {
  const elements = document.querySelectorAll("#suppliers tbody tr");
  approval.suppliers.forEach((proposed, place) => {
    const own = changed.filter((row) => row.supplier === place);
    const lacks = sum(short.filter(({ row }) => row.supplier === place), (each) => each.lacks);
    const status = showSupplierRow(elements[place], totalsAfter(proposed, own), own.length);
    rewrite(status, own.length, lacks ? `${money(lacks)} under its minimum` : "Changed by you");
    status?.classList.toggle("fault", lacks > 0);
  });
  const total = elements[approval.suppliers.length];
  if (total) showSupplierRow(total, totalsAfter(approval.totals, changed), changed.length);
}

/** The bar that stays in view once anything is changed. */
function showBar(approval, labels, totals, changed, short) {
  const bar = document.getElementById("changes"), over = overBudget(totals.used, approval.budget);
  const [supplier, date] = ["supplier", "date"].map((role) => labels.find((label) => label.role === role));
  const faults = short.map(({ row, lacks }) => {
    const on = date ? ` on ${date.shown[date.place(row)]}` : "";
    return `${visible(supplier.text(row))} is ${money(lacks)} under its minimum${on}.`;
  });
  if (faults.length > MOST_FAULTS) faults.splice(0, Infinity, `${exact(faults.length)} orders are under their minimums.`);
  if (over) faults.unshift(`${money(over)} over the budget.`);
  const left = approval.budget !== null && !over && `${money(Math.max(tidy(approval.budget - totals.used), 0))} of the budget is left.`;
  const words = [`${counted(changed.length, "change")}.`, `${headline(totals)}.`, left].filter(Boolean);
  bar.querySelector("p").replaceChildren(`${words.join(" ")} `, html("b", { class: "fault" }, faults.join(" ")));
  bar.hidden = !changed.length;
}

function showTotals(approval, labels, rows) {
  const changed = rows.filter(isChanged), totals = totalsAfter(approval.totals, changed), short = shortfalls(changed);
  showHeader(approval, totals, changed.length);
  showSuppliers(approval, changed, short);
  showBar(approval, labels, totals, changed, short);
}

/** Bring up to date each place that has this row's order: the table, its card and the grid of days. */
function showRow(data, table, row) {
  const differs = isChanged(row), value = Number.isNaN(row.value) ? "–" : money(row.value);
  if (row.quantity) remarkOnQuantity(row);
  rewrite(row.element.cells[table.columnOf("value")], differs, value);
  table.redraw(row);
  rewrite(document.querySelector(`#by-date [data-row="${row.at}"]`), differs, exact(row.order));
  const card = document.querySelector(`.review [data-row="${row.at}"]`);
  if (card) {
    rewrite(card.querySelector("b"), differs, `Order ${exact(row.order)}, as you changed it`);
    card.querySelector("figure").replaceWith(itemFigure(data, row, row.item(), CARD_HEIGHT));
  }
}
