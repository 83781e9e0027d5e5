// The boxes in which the buyer changes a row's quantity.

const LARGEST_ORDER = 1e15;

function setOrder(row, order) {
  row.order = order;
  row.value = tidy(order * row.cost);
}

/** Put a box in the row's `cell`. `onchange` is called whenever the row's order changes. */
function addQuantityBox(row, cell, label, onchange) {
  const box = html("input", { type: "number", min: 0, step: row.pack || "any", autocomplete: "off", "aria-label": label });
  row.quantity = { box, remark: html("small", {}), proposed: cell.textContent };
  cell.replaceChildren(box, row.quantity.remark);
  box.oninput = () => {
    const typed = box.valueAsNumber, isQuantity = typed >= 0 && typed <= LARGEST_ORDER;
    box.setAttribute("aria-invalid", !isQuantity);
    setOrder(row, isQuantity ? typed + 0 : row.proposed);
    onchange(row);
    box.scrollIntoView({ block: "nearest" }); // from behind the bar of changes
  };
  // What is no quantity does not stay in the box, where it would disagree with the totals.
  box.onblur = () => fillQuantityBox(row);
  fillQuantityBox(row);
}

function fillQuantityBox(row) {
  row.quantity.box.value = Number.isNaN(row.order) ? "" : row.order;
  row.quantity.box.removeAttribute("aria-invalid");
  remarkOnQuantity(row);
}

function remarkOnQuantity(row) {
  const { box, remark, proposed } = row.quantity;
  const faults = box.getAttribute("aria-invalid") === "true" ? ["give 0 or more"] : isChanged(row) ? brokenRules(row) : [];
  remark.textContent = [isChanged(row) && `was ${proposed}`, ...faults].filter(Boolean).join("; ");
  remark.classList.toggle("fault", faults.length > 0);
  box.style.setProperty("--digits", box.value.length);
  row.element.classList.toggle("changed", isChanged(row));
}
