// The CSV files that the page gives, written as the command writes its own.

/** An apostrophe keeps a spreadsheet from running text as a formula. The command reads it back without. */
function csvCell(value) {
  if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
  const text = value.replace(/^'*[=+\-@\t\r]/, "'$&");
  return /["\r\n\t;,]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Each column has a `name`, and gives a row's `text` or number. The rows go in the order of `--out`. */
function csvOf(columns, rows) {
  const inOrder = [...rows].sort((a, b) => a.line - b.line);
  const lines = [columns.map((column) => column.name), ...inOrder.map((row) => columns.map((column) => column.text(row)))];
  return lines.map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
}

/** Save these rows under a name made of the words. The byte order mark lets Excel read accents. */
function download(columns, some, ...words) {
  const href = URL.createObjectURL(new Blob(["\ufeff", csvOf(columns, some)], { type: "text/csv" }));
  html("a", { href, download: `${fileName(...words)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Every name ends in the day of the order. */
function fileName(...words) {
  return `${words.join("-").replace(/\s/g, " ").replace(/[^\p{L}\p{N}\p{M} &+()-]/gu, "_").slice(0, 80)}-${data.today}`;
}

/** Those of the rows that order something, as under `--layout send`. */
function downloadLines(some, ...words) {
  const figures = [
    { name: "order", text: (row) => row.order },
    { name: "cost", text: (row) => priceAt(row, row.order) },
    { name: "order_value", text: (row) => valueAt(row, row.order) },
  ];
  const before = labels.all.filter((label) => label.name !== null && label !== labels.arrival);
  download([...before, ...figures, labels.arrival].filter(Boolean), some.filter(isOrdered), ...words);
  markSaved(some);
}

/** An item file of `fixed_order`, for today alone. It keeps the orders that were fixed before, so that it can replace an earlier one. */
function downloadChanges() {
  const keys = labels.keys.map((key) => ({ ...key, name: key.nameInSales }));
  const columns = [...keys, { name: "fixed_order", text: (row) => row.order }, { name: "order_date", text: () => data.today }];
  download(columns, rows.filter((row) => isChanged(row) || row.fixed), "changes");
  markSaved(rows);
}
