// A supplier's purchase order, or a store's picking list. It takes the page's place, so that nothing else is printed.

/** Text that can be typed over before printing. */
const blank = (text, hint) => html("div", { contenteditable: "plaintext-only", role: "textbox", "aria-label": hint }, text);
const lineAmount = (row) => Math.round(tidy(100 * valueAt(row, row.order))) / 100;
const deliveryOf = (row) => (labels.arrival ?? labels.date)?.words(row) ?? data.dates.start;

function packsOf(row) {
  const packs = tidy(row.order / row.pack);
  return row.pack > 0 && row.pack !== 1 && Number.isInteger(packs) ? `${exact(packs)} × ${exact(row.pack)}` : "";
}

/** The number is the group's place in the alphabet, so that another run on that day gives the same. */
function referenceOf(group) {
  const place = groups.filter((each) => each.isStore === group.isStore && each.name <= group.name).length;
  return `${group.isStore ? "PL" : "PO"}-${data.today.replaceAll("-", "")}-${place}`;
}

function sheetTable(group, lines, dates) {
  const priced = !group.isStore && lines.some((row) => Number.isFinite(row.listPrice));
  const columns = [
    ...[...labels.keys, ...labels.kept]
      .filter((label) => !lines.every((row) => label.text(row) === (group.isStore ? group.name : data.warehouse))) // the place is above
      .map((label) => [label.title, label.words, "text"]),
    dates.size > 1 && ["Delivery", (row) => deliveryOf(row) || "To be agreed"],
    ["Packs", packsOf],
    ["Units", (row) => exact(row.order)],
    priced && ["Unit price", (row) => price(priceAt(row, row.order))],
    priced && ["Amount", (row) => money(lineAmount(row))],
    group.isStore && ["Picked", () => "☐"],
  ].filter((column) => column && lines.some(column[1]));
  const tableRow = (tag, textOf) => html("tr", {}, ...columns.map((column) => html(tag, { class: column[2] ?? "" }, textOf(column))));
  const unpriced = lines.filter((row) => !Number.isFinite(row.listPrice)).length;
  const total = priced ? money(sum(lines, lineAmount)) : counted(sum(lines, (row) => row.order), "unit");
  return [
    html("table", {},
      html("thead", {}, tableRow("th", ([title]) => title)),
      html("tbody", {}, ...lines.map((row) => tableRow("td", ([, textOf]) => textOf(row))))),
    html("p", { class: "total" }, priced && unpriced ? `Total, without ${counted(unpriced, "line")} with no price ` : "Total ", html("b", {}, total)),
  ];
}

function openSheet(group) {
  const kind = group.isStore ? "Picking list" : "Purchase order", main = document.querySelector("main");
  const lines = group.rows.filter(isOrdered).sort((a, b) => a.period - b.period || a.line - b.line);
  const dates = new Set(lines.map(deliveryOf)), before = { title: document.title, focus: document.activeElement, scrollY };
  const address = !group.isStore && labels.supplier_address?.words(lines[0]);
  const fact = (title, value) => html("div", {}, html("dt", {}, title), html("dd", {}, value));
  const close = () => {
    sheet.remove();
    main.hidden = false;
    document.title = before.title;
    before.focus.focus();
    scrollTo(0, before.scrollY);
    onafterprint = onhashchange = null;
  };
  const sheet = html("div", { id: "sheet" },
    html("p", { class: "hint" },
      button("← Back", close), button("Print or save as PDF", () => print(), { class: "main" }), "Dotted fields can be typed over."),
    html("article", {},
      html("h1", {}, kind),
      html("dl", {},
        fact(group.isStore ? "From" : "Buyer", blank(group.isStore ? data.warehouse : data.buyer, "Your firm and address")),
        fact(group.isStore ? "To" : "Supplier", blank(visible(group.name) + (address ? `\n${address}` : ""), "The supplier and address")),
        fact("Reference", blank(referenceOf(group), "Reference")),
        fact("Date", data.dates.today),
        fact("Delivery", dates.size > 1 ? "As on each line" : blank([...dates][0] || "To be agreed", "Delivery"))),
      html("div", { class: "scroll" }, ...sheetTable(group, lines, dates))));
  main.hidden = true;
  document.body.append(sheet);
  document.title = fileName(kind, group.name || "no supplier"); // which a browser offers as the PDF's name
  onafterprint = () => markSaved(group.rows);
  onhashchange = close;
  sheet.querySelector(".main").focus();
  scrollTo(0, 0);
}
