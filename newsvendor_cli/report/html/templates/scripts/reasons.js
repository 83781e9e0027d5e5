// Why a row gets its order, in the buyer's words, beside its chart.

const LONGEST_COVER = 100_000; // periods

/** What it sells, and what is there. */
function situation(row) {
  const there = [row.onHand ? `${exact(row.onHand)} in stock` : "none in stock", row.onOrder && `${exact(row.onOrder)} on order`];
  const stock = data.carriesOver || row.onHand || row.onOrder ? `, and has ${there.filter(Boolean).join(" and ")}` : "";
  if (!Number.isFinite(row.demand)) return "";
  const rate = row.demand ? `about ${about(row.demand / row.length)} a ${data.period}` : "nothing";
  return `It should sell ${rate}${data.warehouse && !row.group.isStore ? " in all the stores" : ""}${stock}.`;
}

/** How long the stock must last, and what the proposed order does for that. */
function need(row, item) {
  if (!(row.demand > 0 && Number.isFinite(row.risk))) return "";
  const span = counted(row.length, data.period), from = labels.arrival?.words(row);
  const when = labels.date ? `through ${labels.date.words(row)}` : from ? `${span} from the delivery on ${from}` : span;
  const most = item?.most > row.demand ? `, when demand may reach ${about(item.most)}` : "";
  const stock = Math.max(row.held + row.proposed, 0);
  const order = row.proposed ? `${row.group.isStore ? "Sending" : "An order of"} ${exact(row.proposed)}` : "With no order, it";
  const makes = row.held || !row.proposed ? ` ${row.proposed ? "makes" : "has"} about ${about(stock >= 10 ? Math.round(stock) : stock)}, which` : "";
  return `The stock must last ${when}${most}. ${order}${makes} is enough ${chance(row.risk)} of the time.`;
}

/** What the price list and the budget have to do with it. */
function terms(row) {
  const paid = priceAt(row, row.proposed);
  return [
    paid < row.listPrice && `At that quantity the price falls from ${price(row.listPrice)} to ${price(paid)}.`,
    data.budget !== null && row.demand > 0 && !row.barred && !row.group.isStore && "It shares the budget with the other items.",
  ];
}

/** Its other figures, by their titles. */
function facts(row) {
  const deliveries = (data.deliveries[row.chart] ?? []).map(([date, units]) => `${exact(units)} for ${data.texts[date]}`);
  const [quantity, lower] = nextBreak(row) ?? [], figure = (value) => Number.isFinite(value) && exact(value);
  return Object.entries({
    "On the way": deliveries.join(", "),
    "Stock lasts": row.cover > 0 && row.cover < LONGEST_COVER && `${about(row.cover)} ${data.period}s`,
    "Next order day": labels.next?.words(row),
    "Packs of": row.pack > 0 && row.pack !== 1 && exact(row.pack),
    "Least order": row.least > 0 && exact(row.least),
    "Next price break": quantity && `${exact(quantity)} at ${price(lower)}`,
    "Last order": figure(row.previous),
    "Reorder point": figure(row.reorderPoint),
    "Order up to": figure(row.orderUpTo),
    "Expected waste": row.waste > 0 && about(row.waste),
  }).filter(([, value]) => value);
}

/** The contents of an opened row. */
function detail(row) {
  const item = itemOf(row), effects = labels.date ? [] : (data.effects[row.chart] ?? []).map((text) => data.texts[text]);
  const paragraphs = [
    [situation(row), need(row, item)],
    [...notesOf(row), ...effects, ...terms(row)],
    [isChanged(row) && `You changed the order to ${exact(row.order)}.`],
  ].map((sentences) => sentences.filter(Boolean).join(" "));
  return html("div", { class: "detail" },
    html("div", {},
      ...paragraphs.filter(Boolean).map((words) => html("p", {}, words)),
      html("dl", {}, ...facts(row).map(([title, value]) => html("div", {}, html("dt", {}, title), html("dd", {}, value))))),
    item && itemChart(item));
}
