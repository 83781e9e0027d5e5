// One item's chart: its sales, and then its forecast.

const MARKS = { sales: "Sales", "sold-out": "Sold out", unseen: "Not recorded", mean: "Forecast", band: "Nine times in ten" };

/** The top of an axis that takes in this value. */
function roundedUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10].find((step) => step * power >= value) * power;
}

/** Sales on the left and the forecast on the right, which is never too narrow to read. */
function itemChart({ sales, mean, low, high }) {
  const ahead = high.findLastIndex(Number.isFinite) + 1;
  const split = ahead ? Math.min(82, (100 * sales.length) / (sales.length + ahead)) : 100;
  const past = split / sales.length, future = (100 - split) / ahead;
  const top = roundedUp(Math.max(...[...sales, ...mean, ...high].map((v) => Math.abs(v) || 0)) || 1);
  const y = (value) => 100 - (100 * value) / top, paths = {};
  const draw = (mark, path) => (paths[mark] = (paths[mark] ?? "") + path);
  const box = (mark, x, width, from, to) => draw(mark, `M${x} ${y(from)}V${y(to)}h${width}V${y(from)}z`);
  sales.forEach((value, at) => {
    const soldOut = value < 0 || Object.is(value, -0);
    if (Number.isNaN(value)) box("unseen", at * past, past, 0, top);
    else if (value || soldOut) {
      box(soldOut ? "sold-out" : "sales", (at + 0.1) * past, 0.8 * past, 0, Math.max(Math.abs(value), top / 50));
    }
  });
  for (let at = 0; at < ahead; at++) {
    const x = split + at * future;
    if (high[at] >= low[at]) box("band", x, future, low[at], high[at]);
    if (mean[at] >= 0) draw("mean", `${paths.mean ? "L" : "M"}${x} ${y(mean[at])}h${future}`);
  }
  const label = (text, x, at, dy, anchor) => svg("text", { x, y: at, dy, "text-anchor": anchor }, text);
  const plot = svg(
    "svg", { class: "plot", height: 110, role: "img", "aria-label": `Sales and forecast by ${data.period}` },
    svg("line", { class: "grid", x2: "100%" }),
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" },
      ...Object.entries(paths).map(([mark, d]) => svg("path", { class: mark, d }))),
    svg("line", { class: "axis", x2: "100%", y1: "100%", y2: "100%" }),
    ahead && svg("line", { class: "axis", x1: `${split}%`, x2: `${split}%`, y2: "100%" }),
    label(shown(top, { notation: "compact", maximumSignificantDigits: 2 }), -6, 0, ".35em", "end"),
    label("0", -6, "100%", ".35em", "end"),
    label(data.past[0], 0, "100%", "1.35em", "start"),
    ahead ? label(data.future[0], `${split}%`, "100%", "1.35em", split < 50 ? "start" : "end")
      : label(data.past.at(-1), "100%", "100%", "1.35em", "end"),
  );
  const caption = `Units a ${data.period}. Point at one for its value.`, readout = html("small", { class: "readout" }, caption);
  plot.onpointerleave = () => (readout.textContent = caption);
  plot.onpointermove = (event) => {
    const frame = plot.getBoundingClientRect(), x = (100 * (event.clientX - frame.left)) / frame.width;
    const at = Math.floor(x < split ? x / past : (x - split) / future);
    if (x >= 0 && x < split) {
      const sold = Number.isNaN(sales[at]) ? "not recorded" : `sold ${exact(Math.abs(sales[at]))}`;
      readout.textContent = `${data.past[at]}: ${sold}`;
    } else if (Number.isFinite(mean[at])) {
      readout.textContent = `${data.future[at]}: about ${about(mean[at])}, from ${about(low[at])} to ${about(high[at])}`;
    }
  };
  return html("figure", { class: "item" }, readout, plot, legend(Object.keys(paths)));
}

function legend(marks) {
  const swatch = (mark) =>
    mark === "mean" ? svg("path", { class: mark, d: "M0 5h12" }) : svg("rect", { class: mark, width: 12, height: 10 });
  return html("ul", { class: "legend", "aria-hidden": true }, ...marks.map((mark) =>
    html("li", {}, svg("svg", { width: 12, height: 10 }, swatch(mark)), MARKS[mark])));
}
