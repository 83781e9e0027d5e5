// The elements of the table: a heading for each supplier, and a line for each row. Each is made when it is first shown.

const markOf = ({ remark, rank }) =>
  remark.mark && html("span", { class: `mark ${remark.urgent ? "urgent" : rank > 0 ? "review" : ""}` }, remark.mark);

/** Each has a `title`, and a row's `value` to sort by. A cell has what `write` makes of that, unless it is `built` once. */
function columnsOf() {
  const figure = (title, value, write) => rows.some(value) && { title, value, write };
  const text = (label) => label?.values.some(Boolean) && { title: label.title, value: label.text, write: (_, row) => label.words(row), kind: "text" };
  return [
    { title: labels.keys.map((key) => key.title).join(" · "), value: nameOf, kind: "text name", built: nameCell },
    ...[labels.date, ...labels.kept].map(text),
    rows.some((row) => row.remark.mark) && { title: "Status", value: (row) => row.remark.mark, write: (_, row) => markOf(row), kind: "text" },
    figure("In stock", (row) => row.onHand, exact),
    figure("On order", (row) => row.onOrder, exact),
    figure(`Sells a ${data.period}`, (row) => row.demand / row.length, about),
    { title: "Order", value: (row) => row.order, kind: "quantity", built: (row) => [(row.box = quantityBox(row)), html("small", {})] },
    figure("Price", (row) => priceAt(row, row.order || 0), price),
    rows.some((row) => row.listPrice) && { title: "Value", value: (row) => valueAt(row, row.order), write: (value) => money(value) },
    figure("Demand met", (row) => 100 - row.unmet, (_, row) => (isChanged(row) ? html("small", {}, `was ${chance(row.unmet)}`) : chance(row.unmet))),
  ].filter(Boolean);
}

function nameCell(row) {
  row.tick = html("input", { type: "checkbox", autocomplete: "off", "aria-label": `Checked: ${fullNameOf(row)}` });
  row.tick.onchange = () => {
    row.checked = row.tick.checked;
    follow(row);
  };
  row.opener = button(html("bdi", {}, nameOf(row)), () => toggle(row), { "aria-expanded": false });
  return [html("div", {}, row.tick, row.opener)];
}

function toggle(row) {
  row.opened?.remove();
  row.opened = row.opened ? null : html("tr", { class: "opened" }, html("td", { colspan: table.columns.length }));
  if (row.opened) row.element.after(row.opened);
  row.opener.setAttribute("aria-expanded", Boolean(row.opened));
  refreshLine(row);
}

function lineElements(row) {
  if (!row.element) {
    row.element = html("tr", {}, ...table.columns.map(({ title, kind = "", built }, place) =>
      html(place ? "td" : "th", { class: kind, "data-title": title }, ...(built?.(row) ?? []))));
    refreshLine(row);
  }
  return [row.element, row.opened];
}

function refreshLine(row) {
  if (!row.element) return;
  table.columns.forEach(({ value, write }, place) => write && row.element.cells[place].replaceChildren(write(value(row), row)));
  if (row.box !== document.activeElement) fillBox(row.box, row);
  const faults = row.box.getAttribute("aria-invalid") === "true" ? ["give 0 or more"] : isChanged(row) ? brokenRules(row) : [];
  row.box.nextSibling.replaceChildren(isChanged(row) ? `was ${exact(row.proposed)} ` : "", html("b", { class: "fault" }, faults.join("; ")));
  row.tick.checked = Boolean(row.checked);
  row.tick.disabled = !needsCheck(row);
  row.element.classList.toggle("changed", isChanged(row));
  row.element.classList.toggle("urgent", row.remark.urgent && !row.checked);
  row.opened?.firstChild.replaceChildren(detail(row));
}

function headingElement(group) {
  if (!group.element) {
    const title = titleOf(group), kind = group.isStore ? "Picking list" : "Purchase order";
    group.summary = html("p", {});
    group.actions = html("div", {},
      button("CSV", () => downloadLines(group.rows, group.isStore ? "picking" : "order", group.name || "no supplier"), { "aria-label": `CSV for ${title}` }),
      button(kind, () => openSheet(group), { class: "main", "aria-label": `${kind} for ${title}` }));
    group.element = html("tr", { class: "group" }, html("th", { colspan: table.columns.length, scope: "rowgroup" },
      html("div", {}, html("h2", {}, html("bdi", {}, title)), group.summary, group.actions)));
    refreshHeading(group);
  }
  return group.element;
}

function refreshHeading(group) {
  if (!group.element) return;
  const lines = group.rows.filter(isOrdered), spend = spendOf(lines) + group.unlisted, short = shortfalls(group).join("; ");
  const words = [
    lines.length ? counted(lines.length, "line") + (group.whole ? "" : " on this page") : "Nothing to order",
    group.minimum > 0 && `minimum ${money(group.minimum)}`,
    !short && !group.rows.some(isChanged) && group.status,
  ];
  group.summary.replaceChildren(
    html("b", {}, spend ? `${money(spend)} · ` : ""), words.filter(Boolean).join(" · "), html("b", { class: "fault" }, short && ` · ${short}`));
  group.actions.hidden = !lines.length || !group.whole;
}
