// Prices, and what the buyer's changes do to the totals and the limits. Nothing here touches the page.

const ROUNDING = 1e-9;

const isChanged = (row) => !Object.is(row.order, row.proposed);
const isOrdered = (row) => row.order > 0;
const needsCheck = (row) => isOrdered(row) || row.proposed > 0 || row.remark.urgent || row.rank > 0;
const sum = (some, figure) => tidy(some.reduce((total, row) => total + (figure(row) || 0), 0));

/** From a break's quantity on, its price holds for all the units. */
function priceAt(row, order) {
  return data.breaks[row.at]?.findLast(([quantity]) => order >= quantity * (1 - ROUNDING))?.[1] ?? row.listPrice ?? NaN;
}

const valueAt = (row, order) => tidy(order * priceAt(row, order));
const spendOf = (some) => sum(some, (row) => valueAt(row, row.order));

/** The totals of the listed purchases, with each row's `order` or its `proposed` one. */
function totalsOf(which) {
  const lines = rows.filter((row) => row[which] > 0 && !row.group.isStore);
  const items = (some) => new Set(some.map((row) => row.item ?? row.at)).size;
  const spend = sum(lines, (row) => valueAt(row, row[which]));
  return {
    items: items(lines),
    units: sum(lines, (row) => row[which]),
    spend,
    sent: sum(rows, (row) => row.group.isStore && row[which]),
    used: data.budgetColumn ? sum(lines, (row) => row[which] * row.weight) : spend,
    uncosted: items(lines.filter((row) => !Number.isFinite(row.listPrice))),
  };
}

/** A large order is not all on the page, so each total is the run's own plus the changes. */
function totals() {
  if (!rows.some(isChanged)) return data.totals;
  const now = totalsOf("order"), before = totalsOf("proposed");
  return Object.fromEntries(Object.entries(data.totals).map(([key, total]) => [key, tidy(total + now[key] - before[key])]));
}

/** By how much a supplier's order is under its minimum, in words. With several dates, it holds on each. */
function shortfalls(group) {
  return grouped(group.minimum ? group.rows : [], (row) => row.period).flatMap((own) => {
    const spend = spendOf(own) + group.unlisted, on = labels.date ? ` on ${labels.date.words(own[0])}` : "";
    return spend > 0 && spend < group.minimum * (1 - ROUNDING) ? [`${money(group.minimum - spend)} under its minimum${on}`] : [];
  });
}

/** The item's own rules that a quantity breaks. The buyer has the last word, so none is enforced. */
function brokenRules(row) {
  if (!isOrdered(row)) return [];
  const packs = row.order / row.pack, [quantity] = nextBreak(row) ?? [];
  return [
    row.barred && "not to be bought",
    row.early && "not due for an order",
    row.pack > 0 && Math.abs(packs - Math.round(packs)) > 1e-6 && `not whole packs of ${exact(row.pack)}`,
    row.order < row.least && `under the least order, ${exact(row.least)}`,
    row.order > Math.max(row.room, 0) && "over its stock limit",
    row.group.isStore && overdrawn(row),
    valueAt(row, quantity) < valueAt(row, row.order) && `${exact(quantity)} would cost less`,
  ].filter(Boolean);
}

/** A remark if the stores are now sent more of this product than was proposed, and than the warehouse holds. */
function overdrawn({ product }) {
  const own = rows.filter((row) => row.product === product), sent = (which) => sum(own, (row) => row.group.isStore && row[which]);
  const held = sum(own, (row) => !row.group.isStore && row.onHand);
  return sent("order") > Math.max(sent("proposed"), held) && `the warehouse holds only ${exact(held)}`;
}

const nextBreak = (row) => data.breaks[row.at]?.find(([quantity]) => quantity * (1 - ROUNDING) > (row.order || 0));
