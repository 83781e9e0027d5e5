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

/** The lines that order something, as under `--layout send`. */
function orderFile(labels, rows) {
  const figures = [
    { name: "order", text: (row) => row.order },
    { name: "cost", text: (row) => row.cost },
    { name: "order_value", text: (row) => row.value },
  ];
  const isArrival = (label) => label.role === "arrival";
  const before = labels.filter((label) => label.name !== null && !isArrival(label));
  return csvOf([...before, ...figures, ...labels.filter(isArrival)], rows.filter((row) => row.order > 0));
}

/** An item file of `fixed_order`, for `today` alone. It keeps the orders that were fixed before, so that it can replace an earlier one. */
function changesFile(labels, rows, today) {
  const keys = labels.filter((label) => label.role === "key").map((key) => ({ ...key, name: key.nameInSales }));
  const fixed = rows.filter((row) => isChanged(row) || row.fixed);
  return csvOf([...keys, { name: "fixed_order", text: (row) => row.order }, { name: "order_date", text: () => today }], fixed);
}

/** Save the text under a name made of these words. The byte order mark lets Excel read accents. */
function download(text, ...words) {
  const name = words.join("-").replace(/\s/g, " ").replace(/[^\p{L}\p{N}\p{M} &+()-]/gu, "_").slice(0, 80);
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  html("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
