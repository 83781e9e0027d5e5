// Start the page of an order, and keep all of it in step with the buyer's changes.

const CARDS = 4, MOST_FAULTS = 2;
let table;

document.documentElement.classList.add("scripted");

function headline({ units, items, spend, uncosted, sent }) {
  return [
    items ? `Order ${counted(units, "unit")} of ${counted(items, "item")}` : "Order nothing",
    spend && !uncosted && `at a cost of ${money(spend)}`,
    sent && `and send ${counted(sent, "unit")} to the stores`,
  ].filter(Boolean).join(", ");
}

/** The bar that stays in view: how far the buyer has come, and the limits that the changes break. */
function showProgress(changed, { used }) {
  const toCheck = rows.filter(needsCheck), left = tidy(data.budget - used), inBudget = data.budgetColumn ? decimals : money;
  const over = data.budget !== null && used > data.budget * (1 + ROUNDING);
  const faults = [...new Set(changed.map((row) => row.group))].flatMap((group) => shortfalls(group).map((short) => `${titleOf(group)} is ${short}.`));
  if (faults.length > MOST_FAULTS) faults.splice(0, Infinity, `${exact(faults.length)} orders are under their minimums.`);
  if (over) faults.unshift(`${inBudget(-left)} over the budget.`);
  const words = [
    changed.length && `${counted(changed.length, "change")}.`,
    data.budget !== null && !over && `${inBudget(Math.max(left, 0))} of the budget is left.`,
  ];
  document.querySelector("aside p").replaceChildren(
    html("b", {}, `${exact(toCheck.filter((row) => row.checked).length)} of ${exact(toCheck.length)} checked.`),
    ` ${words.filter(Boolean).join(" ")} `, html("b", { class: "fault" }, faults.join(" ")));
}

/** Bring up to date every place that shows these rows, and the totals. */
function refresh(some) {
  const changed = rows.filter(isChanged), now = totals(), grid = document.getElementById("by-date");
  for (const row of some) {
    refreshLine(row);
    row.card?.classList.toggle("done", Boolean(row.checked));
    const cell = grid?.querySelector(`[data-row="${row.at}"]`);
    if (cell) cell.textContent = cell.matches(".closed") && !row.order ? "Closed" : exact(row.order);
    cell?.classList.toggle("changed", isChanged(row));
  }
  for (const group of new Set(some.map((row) => row.group))) refreshHeading(group);
  document.title = document.querySelector("main h1").textContent = headline(now);
  document.body.classList.toggle("edited", changed.length > 0);
  showProgress(changed, now);
  table.summarize();
}

function follow(row) {
  refresh([row]);
  remember();
}

/** The address names the tab, so that the browser's Back returns to the last one. */
function startTabs() {
  const tabs = Array.from(document.querySelectorAll("[data-tab]"));
  const links = tabs.map(({ dataset }) => html("a", { href: `#${dataset.tab.toLowerCase().replaceAll(" ", "_")}` }, dataset.tab));
  const show = () => {
    const chosen = Math.max(links.findIndex((link) => link.hash === location.hash), 0);
    tabs.forEach((tab, place) => tab.classList.toggle("chosen", place === chosen));
    links.forEach((link, place) => link.setAttribute("aria-current", place === chosen));
  };
  document.querySelector("nav").append(...links);
  addEventListener("hashchange", show);
  show();
  return (row) => {
    if (!document.querySelector("#orders.chosen")) location.hash = "the_orders";
    show();
    table.reveal(row);
  };
}

/** A card for each of the first items to review. Those that call for action lead. */
function startCards(reveal) {
  const ranked = rows.filter((row) => row.rank > 0).sort((a, b) => b.remark.urgent - a.remark.urgent || a.rank - b.rank);
  for (const [row] of grouped(ranked, (each) => each.item ?? each.at).slice(0, CARDS)) {
    const name = [fullNameOf(row), labels.kept[0]?.words(row)].filter(Boolean).join(" ");
    row.card = button(html("span", {}, markOf(row), " ", html("b", {}, html("bdi", {}, name))), () => reveal(row));
    row.card.append(html("small", {}, notesOf(row)[0]));
    document.querySelector(".cards").append(html("li", {}, row.card));
  }
}

/** The style sizes the printed grid by its rows and columns, so that it fills one sheet. */
function startGrid(grid, reveal) {
  const { rows: lines } = grid.querySelector("table");
  grid.style.setProperty("--rows", lines.length);
  grid.style.setProperty("--days", lines[0].cells.length - 1);
  grid.style.setProperty("--letters", Math.max(...Array.from(lines, (line) => line.cells[0].textContent.length)));
  grid.classList.toggle("landscape", lines.length < 2 * lines[0].cells.length);
  grid.querySelector("button").onclick = () => print();
  grid.querySelector("tbody").onclick = ({ target }) => target.dataset.row && reveal(rows[target.dataset.row]);
}

function start() {
  readData();
  recall();
  table = new OrderTable(document.getElementById("orders"));
  const reveal = startTabs(), grid = document.getElementById("by-date"), save = document.querySelector("aside .save");
  startCards(reveal);
  if (grid) startGrid(grid, reveal);
  table.narrow();
  refresh(rows.filter((row) => isChanged(row) || row.checked));

  // An item file cannot fix one date's order.
  save.textContent = `Download the ${labels.date ? "order" : "changes"}`;
  save.onclick = () => (labels.date ? downloadLines(rows, data.unlisted.length ? "part of order" : "order") : downloadChanges());
  document.querySelector("aside .undo").onclick = () => {
    const changed = rows.filter(isChanged);
    if (changed.length > 1 && !confirm(`Undo all ${exact(changed.length)} changes?`)) return;
    for (const row of changed) row.order = row.proposed;
    refresh(changed);
    remember();
  };
  // Another tab may have changed this order, while this one was open or put aside.
  onstorage = onpageshow = ({ key, persisted }) => {
    if (key !== storageKey() && !persisted) return;
    recall();
    refresh(rows);
  };
  onbeforeunload = (event) => void (hasUnsavedChanges() && event.preventDefault());
}

addEventListener("DOMContentLoaded", start);
