// What the buyer's changes do to the totals and the limits. Nothing here touches the page.
//
// A large order is not all on the page, so each total is the run's own plus the changes.

const ROUNDING = 1e-9;

const isChanged = (row) => !Object.is(row.order, row.proposed);
const addedUnits = (row) => (row.order || 0) - (row.proposed || 0);
const sum = (rows, figure) => rows.reduce((total, row) => total + (figure(row) || 0), 0);

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    if (!groups.has(keyOf(row))) groups.set(keyOf(row), []);
    groups.get(keyOf(row)).push(row);
  }
  return Array.from(groups.values());
}

/** How many more items have an order than had one. An item may have a row for each period. */
function addedItems(changed) {
  return sum(grouped(changed, (row) => row.itemNumber), (rows) => {
    const before = rows[0].rowsOrdered, after = before + sum(rows, (row) => (row.order > 0) - (row.proposed > 0));
    return (after > 0) - (before > 0);
  });
}

/** The `proposed` totals of the order or of one supplier, after these changes to its rows. */
function totalsAfter(proposed, changed) {
  const costed = changed.filter((row) => Number.isFinite(row.cost));
  return {
    items: proposed.items + addedItems(changed),
    units: tidy(proposed.units + sum(changed, addedUnits)),
    spend: tidy(proposed.spend + sum(costed, (row) => addedUnits(row) * row.cost)),
    used: tidy(proposed.used + sum(changed, (row) => addedUnits(row) * row.weight)),
    uncosted: proposed.uncosted + addedItems(changed.filter((row) => !Number.isFinite(row.cost))),
  };
}

/** By how much this use of the budget is over it; 0 if it is within it, or there is none. */
function overBudget(used, budget) {
  return budget !== null && used > budget * (1 + ROUNDING) ? tidy(used - budget) : 0;
}

/** The orders that the changes leave under their supplier's minimum: a `row` of each, and what it `lacks`. */
function shortfalls(changed) {
  return grouped(changed.filter((row) => row.group >= 0), (row) => row.group).flatMap((rows) => {
    const [row] = rows, spend = tidy(row.groupSpend + sum(rows, (each) => addedUnits(each) * each.cost));
    return spend > 0 && spend < row.minimum * (1 - ROUNDING) ? [{ row, lacks: tidy(row.minimum - spend) }] : [];
  });
}

/** The item's own rules that a quantity breaks. The buyer has the last word, so none is enforced. */
function brokenRules(row) {
  const packs = row.order / row.pack;
  return [
    row.pack > 0 && Math.abs(packs - Math.round(packs)) > 1e-6 && `not whole packs of ${exact(row.pack)}`,
    row.order > 0 && row.order < row.least && `under the least order, ${exact(row.least)}`,
    row.order > Math.max(row.room, 0) && "over its max_stock",
  ].filter(Boolean);
}
