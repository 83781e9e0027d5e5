// The table of orders: which suppliers and rows it shows, and in what order.

const PAGE = 60; // rows, shared among the suppliers that are shown
const LEAST_ROWS = 5, MORE_ROWS = 200, GROUPS_AT_ONCE = 12;

class OrderTable {
  constructor(section) {
    this.element = section.querySelector(".lines");
    this.search = section.querySelector("[type=search]");
    this.status = section.querySelector("[role=status]");
    this.save = section.querySelector(".save");
    this.more = section.querySelector(".more");
    this.filters = filtersOf(section.querySelector(".controls"));
    this.columns = columnsOf();
    this.sorted = [...rows].sort((a, b) => b.remark.urgent - a.remark.urgent);
    this.element.tHead.rows[0].append(...this.columns.map((column) => this.heading(column)));
    for (const control of [this.search, ...this.filters.map((filter) => filter.select)]) control.oninput = () => this.narrow();
    this.more.onclick = () => this.show((this.mostGroups += 4 * GROUPS_AT_ONCE));
    this.save.onclick = () => downloadLines(this.found, ...(this.isPart ? ["part of order", ...this.choices] : ["order"]));
    addEventListener("beforeprint", () => section.offsetParent && this.show(Infinity));
    addEventListener("afterprint", () => section.offsetParent && this.show());
  }

  heading({ title, value, kind = "" }) {
    const [first, second] = kind.includes("text") ? ["ascending", "descending"] : ["descending", "ascending"];
    const header = html("th", { scope: "col", class: kind }, button(title, () => {
      const direction = header.getAttribute("aria-sort") === first ? second : first;
      for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
      header.setAttribute("aria-sort", direction);
      this.sorted = sortedBy(rows, (row) => String(value(row)), direction);
      this.narrow(false);
    }));
    return header;
  }

  /** Find the rows anew, and start again from the first of them. A search puts its `bestFirst`. */
  narrow(bestFirst = true) {
    let kept = this.sorted.filter((row) => this.filters.every((filter) => filter.keeps(row)));
    if (bestFirst && this.filters[0].select.value === "review") kept = kept.sort((a, b) => a.rank - b.rank);
    const matches = matching(kept, this.search.value), matched = new Set(matches);
    this.found = bestFirst ? matches : kept.filter((row) => matched.has(row));
    this.parts = grouped(this.found, (row) => row.group);
    if (!folded(this.search.value)) {
      const places = new Map(groups.map((group, place) => [group, place]));
      this.parts.sort(([a], [b]) => places.get(a.group) - places.get(b.group));
    }
    const few = this.found.length <= PAGE;
    this.mostGroups = few ? PAGE : GROUPS_AT_ONCE;
    for (const part of this.parts) part.most = few ? PAGE : Math.max(LEAST_ROWS, Math.floor(PAGE / this.parts.length));
    this.show();
  }

  /** With Infinity it shows all the rows of all the suppliers, as in print. */
  show(mostGroups = this.mostGroups) {
    const bodies = this.parts.slice(0, mostGroups).map((part) => this.body(part, Number.isFinite(mostGroups) ? part.most : Infinity));
    this.element.replaceChildren(this.element.tHead, ...bodies);
    this.more.hidden = bodies.length === this.parts.length;
    this.summarize();
  }

  body(part, most) {
    const more = () => {
      part.most += MORE_ROWS;
      this.show();
      part[most].opener.focus();
    };
    const rest = part.length > most && button(`Show more of its ${counted(part.length, "row")}`, more, { class: "link" });
    return html("tbody", {}, headingElement(part[0].group), ...part.slice(0, most).flatMap(lineElements),
      rest && html("tr", { class: "rest" }, html("td", { colspan: this.columns.length }, rest)));
  }

  /** Bring a row into view, with its reasons open and its quantity ready to be typed over. */
  reveal(row) {
    if (!this.found.includes(row)) {
      this.search.value = "";
      for (const { select } of this.filters) select.selectedIndex = 0;
      this.narrow();
    }
    const place = this.parts.findIndex((part) => part.includes(row)), part = this.parts[place];
    if (part.indexOf(row) >= part.most) part.unshift(...part.splice(part.indexOf(row), 1));
    if (place >= this.mostGroups) this.parts.unshift(...this.parts.splice(place, 1));
    this.show();
    if (!row.opened) toggle(row);
    row.box.focus();
    row.element.scrollIntoView({ block: "center" });
  }

  /** The names of what the search and the filters are set to. */
  get choices() {
    const selects = this.filters.map((filter) => filter.select).filter((select) => select.selectedIndex > 0);
    return [...selects.map((select) => select.selectedOptions[0].text), this.search.value.trim()].filter(Boolean);
  }

  get isPart() {
    return this.found.length < rows.length;
  }

  summarize() {
    const all = counted(rows.length, "row"), lines = this.found.filter(isOrdered).length;
    this.status.textContent = [this.isPart ? `${exact(this.found.length)} of ${all}` : all, ...this.choices].join(", ");
    this.save.textContent = `Download ${counted(lines, "line")}`;
    this.save.hidden = !lines || data.unlisted.length > 0;
  }
}
