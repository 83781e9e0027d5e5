// The page's data, unpacked into one object for each row of the table of orders.

/** The inverse of `packed` in packing.py. */
function unpacked(text) {
  let last = NaN;
  return text.split(",").map((cell) => (last = cell === "" ? last : Number(cell)));
}

/** From packed columns to a function that gives one record. */
function records(columns) {
  const lists = Object.entries(columns).map(([key, text]) => [key, unpacked(text)]);
  return (at) => Object.fromEntries(lists.map(([key, values]) => [key, values[at]]));
}

/** The columns of text. Each gains `place(row)`, among its distinct `values`, and `text(row)`. */
function labelsOf(data) {
  return data.labels.map((label) => {
    const places = unpacked(label.places), place = (row) => places[row.at];
    return { ...label, place, text: (row) => label.values[place(row)] };
  });
}

/** Each row has the order that was `proposed`, and the `order` as it now stands. */
function rowsOf(data, table) {
  const rowAt = records({ ...data.rows, ...data.approval.rows }), itemAt = records(data.items);
  return Array.from(table.tBodies[0].rows, (element, at) => {
    const row = { ...rowAt(at), at, element, name: element.querySelector("bdi").textContent };
    row.proposed = row.order;
    row.notes = data.notes[at].map((note) => data.texts[note]);
    row.item = () => (Number.isNaN(row.chart) ? null : itemOf(data, row, itemAt(row.chart)));
    return row;
  });
}

/** The figures and series behind a row's order. */
function itemOf(data, row, figures) {
  const [sales, mean, low, high, placed] = data.series[row.chart].split(";").map(unpacked);
  const item = { ...figures, sales, coming: { mean, low, high, placed } };
  item.deliveries = data.deliveries[row.chart] ?? [];
  item.learnt = data.learnt[row.chart]?.map((line) => data.texts[line]);
  if (data.carriesOver) item.held = Math.round(10 * item.held) / 10; // it is only a mean
  if (!placed) return item;
  // Where each period has its own order, the row has that period's demand and stock.
  const period = row.period;
  return { ...item, mean: mean[period], low: low[period], high: high[period], held: row.held };
}
