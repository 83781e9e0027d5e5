// Sorting rows by a column: by value if all its cells are numbers, and otherwise as text.

const ALPHABET = new Intl.Collator("en", { numeric: true });
const NUMBER_STYLES = [
  { pattern: /^[+-]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d+)?(e[+-]?\d+)?$/, plain: (text) => text.replaceAll(",", "") },
  { pattern: /^[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d+)?$/, plain: (text) => text.replaceAll(".", "").replace(",", ".") },
];

/** The numbers in these texts, if all are written in one style, with or without a currency. */
function asNumbers(texts) {
  const bare = texts.map((text) => text.replace(/[\p{Sc}%\s']/gu, ""));
  const style = NUMBER_STYLES.find(({ pattern }) => bare.every((text) => pattern.test(text)));
  return style && bare.map((text) => Number(style.plain(text)));
}

/** `textOf` gives a row's value as text. Rows with a blank one come last either way. */
function sortedBy(rows, textOf, direction) {
  const isBlank = (row) => ["", "NaN", "undefined"].includes(textOf(row));
  const full = rows.filter((row) => !isBlank(row)), texts = full.map(textOf), numbers = asNumbers(texts);
  const compare = numbers ? (a, b) => numbers[a] - numbers[b] : (a, b) => ALPHABET.compare(texts[a], texts[b]);
  const sign = direction === "ascending" ? 1 : -1;
  const places = Array.from(full.keys()).sort((a, b) => sign * compare(a, b));
  return [...places.map((place) => full[place]), ...rows.filter(isBlank)];
}
