// The page's data, unpacked: the columns of text, a record for each row, and the rows of each supplier.

let data, labels, rows, groups;

/** The inverse of `packed` in order_data.py. */
function unpacked(text) {
  let last = NaN;
  return text.split(",").map((cell) => (last = cell === "" ? last : Number(cell)));
}

function grouped(some, keyOf) {
  const found = new Map();
  for (const row of some) (found.get(keyOf(row)) ?? found.set(keyOf(row), []).get(keyOf(row))).push(row);
  return Array.from(found.values());
}

/** Each gains a row's `place` among its values, its `text` as it was read, and its `words` as they are shown. */
function readLabels() {
  const all = data.labels.map((label) => {
    const places = unpacked(label.places), place = (row) => places[row.at], text = (row) => label.values[place(row)];
    return { ...label, place, text, words: (row) => label.shown?.[place(row)] ?? visible(text(row)) };
  });
  const having = (role) => all.filter((label) => label.role === role);
  return { ...Object.fromEntries(all.map((label) => [label.role, label])), all, keys: having("key"), kept: [...having("description"), ...having("kept")] };
}

/** Each has the order that was `proposed`, the `order` as it now stands, and the one last `saved`. */
function readRows() {
  const found = unpacked(data.remarkOfRow).map((remark, at) => ({ at, remark: data.remarks[remark], order: NaN }));
  for (const [key, text] of Object.entries(data.rows)) unpacked(text).forEach((value, at) => (found[at][key] = value));
  for (const row of found) row.proposed = row.saved = row.order;
  return found;
}

/** A group gets one document: a supplier its purchase order, and a store its picking list. The dearest leads. */
function readGroups() {
  const minimums = new Map(data.minimums.map(([name, ...terms]) => [name, terms])), unlisted = new Map(data.unlisted);
  const nameOfGroup = (row) => storeOf(row) || labels.supplier.text(row);
  const found = grouped(rows, (row) => Boolean(storeOf(row)) + nameOfGroup(row)).map((own) => {
    const name = nameOfGroup(own[0]), isStore = Boolean(storeOf(own[0]));
    const [minimum, status] = (!isStore && minimums.get(name)) || [];
    const group = { name, isStore, rows: own, minimum, status, whole: !unlisted.has(name), unlisted: unlisted.get(name) ?? 0 };
    for (const row of own) row.group = group;
    return Object.assign(group, { size: spendOf(own) + group.unlisted });
  });
  return found.sort((a, b) => a.isStore - b.isStore || b.size - a.size || ALPHABET.compare(a.name, b.name));
}

function readData() {
  data = JSON.parse(document.getElementById("data").textContent);
  labels = readLabels();
  rows = readRows();
  groups = readGroups();
}

const storeOf = (row) => labels.store.text(row);
const nameOf = (row) => labels.keys.map((key) => key.words(row)).join(" · ");
const fullNameOf = (row) => nameOf(row) + (labels.date ? ` for ${labels.date.words(row)}` : "");
const notesOf = (row) => row.remark.notes.map((note) => data.texts[note]);

function titleOf(group) {
  if (group.isStore) return `Send to ${visible(group.name)}`;
  return visible(group.name) || (groups.some((each) => each.name && !each.isStore) ? "No supplier" : "To order");
}

/** The series behind a row's order, and the demand that it may have to meet; null if it has no chart. */
function itemOf(row) {
  if (!(row.chart >= 0)) return null;
  const [sales, mean, low, high] = data.series[row.chart].split(";").map(unpacked);
  return { sales, mean, low, high, most: labels.date ? high[row.period] : unpacked(data.high)[row.chart] };
}
