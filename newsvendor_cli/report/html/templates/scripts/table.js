// The table of orders: which rows it shows, in what order, and which are opened.

const PAGE = 50; // rows

class OrderTable {
  /** `prepare` is called with each row before it is first shown. */
  constructor(section, data, labels, rows, prepare) {
    Object.assign(this, { data, rows, prepare });
    this.body = section.querySelector("tbody");
    this.headers = Array.from(section.querySelectorAll("thead th"));
    this.titles = this.headers.map((header) => header.textContent);
    this.search = section.querySelector("[type=search]");
    this.status = section.querySelector("[role=status]");
    this.more = section.querySelector(".more");
    this.filters = filtersOf(section.querySelector(".controls"), labels, rows);
    this.controls = [this.search, ...this.filters.map((filter) => filter.select)];
    this.matching = searcher(labels);
    this.sorted = this.found = rows;
    this.bestFirst = true; // until a heading is chosen
    this.limit = PAGE;
    this.onshow = () => {};
    this.listen();
  }

  listen() {
    this.headers.forEach((header, column) => {
      const upward = header.matches(".text, [data-field=rank]");
      const [first, second] = upward ? ["ascending", "descending"] : ["descending", "ascending"];
      header.replaceChildren(button(this.titles[column], () => {
        this.sort(column, header.getAttribute("aria-sort") === first ? second : first);
        this.bestFirst = false;
        this.show();
      }));
    });
    this.search.oninput = () => {
      this.bestFirst = true;
      this.narrow();
    };
    for (const { select } of this.filters) select.onchange = () => this.narrow(select);
    this.more.onclick = () => {
      const next = this.limit;
      this.limit += 4 * PAGE;
      this.show();
      this.found[next]?.opener.focus();
    };
    addEventListener("resize", () => this.spanColumns());
    addEventListener("beforeprint", () => this.show(Infinity));
    addEventListener("afterprint", () => this.show());
  }

  /** The place of the column that holds this field of the rows, or -1. */
  columnOf(field) {
    return this.headers.findIndex((header) => header.dataset.field === field);
  }

  /** Start again from the first rows, after a change of the search or of a `select`. */
  narrow(select) {
    if (select?.value === "review" && this.columnOf("rank") > 0) this.sort(this.columnOf("rank"), "ascending");
    this.limit = PAGE;
    this.show();
  }

  sort(column, direction) {
    const { field } = this.headers[column].dataset;
    const textOf = (row) => {
      if (field) return Number.isNaN(row[field]) ? "" : String(row[field]);
      return column ? row.element.cells[column].textContent : row.name;
    };
    this.sorted = sortedBy(this.rows, textOf, direction);
    for (const header of this.headers) header.removeAttribute("aria-sort");
    this.headers[column].setAttribute("aria-sort", direction);
  }

  show(most = this.limit) {
    const kept = this.sorted.filter((row) => this.filters.every((filter) => filter.keeps(row)));
    const matches = this.matching(kept, this.search.value).flat(), matched = new Set(matches);
    this.found = this.bestFirst ? matches : kept.filter((row) => matched.has(row));
    const page = this.found.slice(0, most);
    this.body.replaceChildren(...page.flatMap((row) => this.elementsOf(row)));
    this.body.classList.add("paged");
    this.status.textContent = this.summary(page.length);
    this.more.hidden = page.length === this.found.length;
    this.onshow();
  }

  /** The names of what the filters are set to. */
  get choices() {
    const selects = this.filters.map((filter) => filter.select).filter((select) => select.selectedIndex > 0);
    return selects.map((select) => select.selectedOptions[0].text);
  }

  summary(listed) {
    const all = counted(this.rows.length, "row"), found = this.found.length, typed = this.search.value.trim();
    return [
      found < this.rows.length ? `${exact(found)} of ${all}` : all,
      ...this.choices,
      typed && `with “${typed}”`,
      listed < found && `the first ${exact(listed)} shown`,
    ].filter(Boolean).join(", ");
  }

  elementsOf(row) {
    if (!row.opener) {
      const cell = row.element.cells[0];
      row.opener = button(cell.firstChild, () => this.toggle(row), { "aria-expanded": false });
      cell.prepend(row.opener);
      this.prepare(row);
    }
    return row.opened ? [row.element, row.opened] : [row.element];
  }

  toggle(row) {
    row.opened?.remove();
    row.opened = row.opened ? null : html("tr", { class: "opened" }, html("td", {}));
    if (row.opened) row.element.after(row.opened);
    row.opener.setAttribute("aria-expanded", Boolean(row.opened));
    this.redraw(row);
    this.spanColumns();
  }

  redraw(row) {
    row.opened?.firstChild.replaceChildren(detail(this.data, row, this.titles));
  }

  spanColumns() {
    const columns = this.headers.filter((header) => header.offsetWidth).length;
    for (const row of this.rows) row.opened?.firstChild.setAttribute("colspan", columns);
  }
}
