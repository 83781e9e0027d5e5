// Start the page of an order, and connect its parts.

document.documentElement.classList.add("scripted");

function drawCards(data, rows) {
  const review = document.querySelector(".review");
  for (const card of review?.children ?? []) {
    const row = rows[card.dataset.row];
    card.append(itemFigure(data, row, row.item(), CARD_HEIGHT));
  }
  review?.after(legend(review));
}

/** Give each supplier whose lines are all on the page a button. Return what brings the buttons up to date. */
function offerSuppliersOrders(approval, labels, rows) {
  const elements = document.querySelectorAll("#suppliers tbody tr");
  const buttons = approval.suppliers.map(({ name, whole }, place) => {
    if (!whole) return null;
    const save = () => download(orderFile(labels, rows.filter((row) => row.supplier === place)), "order", name || "no supplier");
    const label = `Download the order for ${elements[place].cells[0].textContent}`;
    return elements[place].cells[0].appendChild(button("Download", save, { class: "link", "aria-label": label }));
  });
  return () => {
    const ordered = new Set(rows.filter((row) => row.order > 0).map((row) => row.supplier));
    buttons.forEach((each, place) => each?.toggleAttribute("hidden", !ordered.has(place)));
  };
}

function start() {
  const data = JSON.parse(document.getElementById("data").textContent), { approval } = data;
  const section = document.getElementById("orders"), bar = document.getElementById("changes");
  const labels = labelsOf(data), rows = rowsOf(data, section.querySelector("table"));
  const date = labels.find((label) => label.role === "date"), saveShown = section.querySelector(".save");
  const table = new OrderTable(section, data, labels, rows, (row) => {
    const label = `Order of ${row.name}${date ? ` for ${date.shown[date.place(row)]}` : ""}`;
    addQuantityBox(row, row.element.cells[table.columnOf("order")], label, follow);
  });
  const showSuppliersButtons = offerSuppliersOrders(approval, labels, rows);

  function follow(...changed) {
    for (const row of changed) showRow(data, table, row);
    showTotals(approval, labels, rows);
    showSuppliersButtons();
    table.onshow();
  }

  table.onshow = () => {
    const lines = table.found.filter((row) => row.order > 0).length;
    saveShown.textContent = `Download ${counted(lines, "line")}`;
    saveShown.hidden = !lines || !approval.whole;
    remember(data.fingerprint, table.controls, rows);
  };
  saveShown.onclick = () => download(orderFile(labels, table.found), "order", ...table.choices);
  bar.querySelector(".save").onclick = () =>
    date ? download(orderFile(labels, rows), "order") : download(changesFile(labels, rows, data.approval.today), "changes");
  bar.querySelector(".undo").onclick = () => {
    const changed = rows.filter(isChanged);
    if (changed.length > 1 && !confirm(`Undo all ${exact(changed.length)} changes?`)) return;
    for (const row of changed) setOrder(row, row.proposed);
    for (const row of changed.filter((each) => each.quantity)) fillQuantityBox(row);
    follow(...changed);
    table.show();
  };

  drawCards(data, rows);
  recall(data.fingerprint, table.controls, rows);
  table.narrow(table.filters[0].select);
  follow(...rows.filter(isChanged));
  section.querySelector(".controls").hidden = false;
}

addEventListener("DOMContentLoaded", () => {
  try {
    start();
  } catch (error) {
    document.documentElement.classList.remove("scripted"); // the plain table is better than none
    throw error;
  }
});
