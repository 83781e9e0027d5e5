// Why a row gets its order, in words beside its chart.

function pastSales(data, { sold, time, selling }) {
  if (!time) return "It has no history.";
  if (!sold) return `It sold nothing in ${counted(time, data.period)}.`;
  const rarely = selling < time / 2 ? `, with a sale in ${exact(selling)} of them` : "";
  return `It sold ${counted(sold, "unit")} in ${counted(time, data.period)}, or ${about(sold / time)} a ${data.period}${rarely}.`;
}

function comingDemand(data, item) {
  if (!Number.isFinite(item.mean + item.high)) return "";
  const range = item.low < item.high ? `from ${about(item.low)} to ${about(item.high)}` : about(item.high);
  return `${when(data, item)}, demand should average ${about(item.mean)}, and be ${range} at least nine times in ten.`;
}

function stockAndDeliveries(data, item) {
  const due = item.deliveries.map(([date, units]) => `${exact(units)} for ${data.texts[date]}`);
  return [
    (data.carriesOver || item.onHand) && `On hand: ${exact(item.onHand)}.`,
    due.length && `On the way: ${due.join(", ")}.`,
    data.carriesOver && `The stock when this order arrives should be ${about(item.held)}.`,
  ];
}

function termsOfPurchase(row) {
  return [
    Number.isFinite(row.cost) && `A unit costs ${money(row.cost)}.`,
    row.pack > 0 && row.pack !== 1 && `It comes in packs of ${exact(row.pack)}.`,
    row.least > 0 && `The least order is ${exact(row.least)}.`,
  ];
}

function levels(row) {
  if (!Number.isFinite(row.reorderPoint + row.orderUpTo)) return "";
  return `The reorder point is ${exact(row.reorderPoint)}, and the level to order up to is ${exact(row.orderUpTo)}.`;
}

function outcome(row) {
  if (!Number.isFinite(row.service)) return "";
  const order = row.proposed ? `an order of ${exact(row.proposed)}` : "no order";
  return `With ${order}, the chance of not running out is ${chance(row.service)}.`;
}

/** Paragraphs, each as a list of sentences, of which some may be missing. */
function reasons(data, row, item) {
  if (!item) return [["This page has no chart of this item."], termsOfPurchase(row), [outcome(row), levels(row)]];
  if (Number.isNaN(row.proposed)) return [[pastSales(data, item)], termsOfPurchase(row)];
  return [
    [pastSales(data, item)],
    item.learnt ?? ["To see what its forecast rests on, run the command with --explain."],
    [comingDemand(data, item)],
    stockAndDeliveries(data, item),
    termsOfPurchase(row),
    [data.texts[item.aim], outcome(row), levels(row)],
  ];
}

/** The contents of an opened row. `titles` are those of the table's columns. */
function detail(data, row, titles) {
  const item = row.item(), cells = Array.from(row.element.cells);
  const paragraphs = reasons(data, row, item).map((sentences) => sentences.filter(Boolean).join(" "));
  const toReview = cells[0].querySelector("small")?.textContent;
  const words = [...new Set([...paragraphs, toReview, ...row.notes])].filter(Boolean);
  const hiddenOnPhones = cells
    .filter((cell) => cell.matches(".minor") && cell.textContent)
    .map((cell) => html("small", { class: "narrow" }, `${titles[cell.cellIndex]}: ${cell.textContent}`));
  const figure = item && itemFigure(data, row, item, DETAIL_HEIGHT);
  figure?.append(legend(figure));
  const text = html("div", {}, ...words.map((line) => html("p", {}, line)), ...hiddenOnPhones);
  return html("div", { class: "detail" }, figure, text);
}
