// The search, the filters and the changes outlive a reload, and a visit to another page.
//
// They are kept in the tab's own history. Next week's page may have the same address, so they are
// taken up only by a page with the same `fingerprint`.

function remember(fingerprint, controls, rows) {
  const changes = rows.filter(isChanged).map((row) => [row.at, row.order]);
  try {
    history.replaceState({ fingerprint, changes, values: controls.map((control) => control.value) }, "");
  } catch {
    // A mail client's frame may refuse. The page works without a memory.
  }
}

function recall(fingerprint, controls, rows) {
  if (history.state?.fingerprint !== fingerprint) return;
  controls.forEach((control, place) => (control.value = history.state.values[place]));
  for (const [at, order] of history.state.changes) setOrder(rows[at], order);
}
