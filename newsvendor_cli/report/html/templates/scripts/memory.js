// The changes and the ticks are kept in the browser, under the `fingerprint` of this very order.

const storageKey = () => `newsvendor ${data.fingerprint}`;
const hasUnsavedChanges = () => rows.some((row) => isChanged(row) && row.order !== row.saved);

function remember() {
  const touched = rows.filter((row) => isChanged(row) || row.checked);
  try {
    localStorage.setItem(storageKey(), JSON.stringify(touched.map((row) => [row.at, row.order, row.saved, row.checked])));
  } catch {
    // A mail client's frame may refuse. The page works without a memory, and asks before it closes.
  }
}

function recall() {
  let touched = [];
  try {
    touched = JSON.parse(localStorage.getItem(storageKey())) ?? [];
  } catch {
    return;
  }
  for (const row of rows) Object.assign(row, { order: row.proposed, checked: false });
  for (const [at, order, saved, checked] of touched) Object.assign(rows[at], { order: order ?? NaN, saved, checked });
}

/** These rows have left the page as they now stand, in a file or in print. */
function markSaved(some) {
  for (const row of some) row.saved = row.order;
  remember();
}
