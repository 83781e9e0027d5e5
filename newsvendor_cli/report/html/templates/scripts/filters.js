// The boxes that narrow the table: one for the kind of row, and one for each key, date and supplier.

const ROW_KINDS = {
  all: () => true,
  ordered: (row) => row.order > 0,
  unordered: (row) => !(row.order > 0),
  review: (row) => row.rank > 0,
  changed: (row) => isChanged(row),
};

/** A filter has its `select`, and says whether it `keeps` a row. */
function kindFilter(select) {
  return { select, keeps: (row) => ROW_KINDS[select.value](row) };
}

function labelFilter(label) {
  const names = label.shown ?? label.values.map((value) => visible(value) || "(none)");
  const places = Array.from(names.keys());
  if (label.role !== "date") places.sort((a, b) => ALPHABET.compare(names[a], names[b]));
  const select = html("select", { autocomplete: "off" }, html("option", { value: "" }, "All"));
  for (const place of places) select.append(html("option", { value: place }, names[place]));
  return { select, keeps: (row) => !select.value || label.place(row) === Number(select.value) };
}

/** Add the boxes of the labels to the controls, and return all the filters. */
function filtersOf(controls, labels, rows) {
  const kind = controls.querySelector("select"), filters = [kindFilter(kind)];
  const keys = labels.filter((label) => label.role === "key");
  for (const label of labels.filter((each) => each.filter && each.values.length > 1)) {
    // A lone key with one row for each value is the table itself, and the search serves for it.
    if (keys.length === 1 && label === keys[0] && label.values.length === rows.length) continue;
    const filter = labelFilter(label);
    kind.parentElement.before(html("label", {}, html("span", {}, label.filter), filter.select));
    filters.push(filter);
  }
  return filters;
}
