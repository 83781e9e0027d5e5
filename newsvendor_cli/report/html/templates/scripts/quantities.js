// The box in which the buyer changes a quantity. It behaves as a spreadsheet's cell does.

const LARGEST_ORDER = 1e15;

/** "2,5" is two and a half, and "1,200" is as the page writes it. NaN for what is no quantity. */
function quantityIn(typed) {
  const [quantity] = (/^[\d.,\s]*\d[.,\s]*$/.test(typed) && asNumbers([typed])) || [];
  return quantity <= LARGEST_ORDER ? quantity : NaN;
}

function quantityBox(row) {
  const box = html("input", { inputmode: "decimal", autocomplete: "off", "aria-label": `Order of ${fullNameOf(row)}` });
  let before;
  const set = (order, invalid = false) => {
    box.setAttribute("aria-invalid", invalid);
    row.order = order;
    follow(row);
  };
  const enter = () => {
    before = row.order;
    fillBox(box, row);
    box.select();
  };
  box.onfocus = enter;
  box.oninput = () => {
    const typed = quantityIn(box.value);
    set(Number.isNaN(typed) ? before : typed, Number.isNaN(typed));
  };
  // What is no quantity does not stay in the box, where it would disagree with the totals.
  box.onblur = () => {
    fillBox(box, row);
    refreshLine(row);
  };
  box.onkeydown = ({ key, shiftKey }) => {
    const step = { Enter: shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1, Escape: 0 }[key];
    if (step === undefined) return true;
    if (!step) set(before);
    const boxes = Array.from(document.querySelectorAll(".quantity input")), next = boxes[boxes.indexOf(box) + step] ?? box;
    if (next === box) enter();
    else next.focus();
    return false;
  };
  return box;
}

function fillBox(box, row) {
  box.value = Number.isNaN(row.order) ? "" : row.order;
  box.removeAttribute("aria-invalid");
}
