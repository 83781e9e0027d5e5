// The boxes that narrow the table: one for the kind of row, and one for each key, date and supplier.

const ROW_KINDS = {
  all: () => true,
  unchecked: (row) => needsCheck(row) && !row.checked,
  urgent: (row) => row.remark.urgent,
  review: (row) => row.rank > 0,
  ordered: isOrdered,
  unordered: (row) => !isOrdered(row),
  changed: isChanged,
};

/** A filter has its `select`, and says whether it `keeps` a row. */
function labelFilter(label) {
  const names = label.shown ?? label.values.map((value) => visible(value) || "(none)");
  const places = Array.from(names.keys());
  if (!label.shown) places.sort((a, b) => ALPHABET.compare(names[a], names[b]));
  const select = html("select", { autocomplete: "off" }, new Option("All", ""), ...places.map((place) => new Option(names[place], place)));
  return { select, keeps: (row) => !select.value || label.place(row) === Number(select.value) };
}

/** Add the boxes of the labels to the controls, and return all the filters. */
function filtersOf(controls) {
  const kind = controls.querySelector("select"), filters = [{ select: kind, keeps: (row) => ROW_KINDS[kind.value](row) }];
  for (const label of [...labels.keys, labels.date, labels.supplier]) {
    // A lone key with one row for each value is the table itself, and the search serves for it.
    if (!(label?.values.length > 1) || (label.role === "key" && label.values.length === rows.length)) continue;
    const filter = labelFilter(label);
    controls.lastElementChild.before(html("label", {}, `${label.title} `, filter.select));
    filters.push(filter);
  }
  return filters;
}
