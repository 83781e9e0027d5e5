// Finding rows by what is typed, whatever the case, the accents and the kind of apostrophe.

const SAME_LETTERS = new Intl.Collator("en", { sensitivity: "base" });
const PLAIN_LETTERS = [..."abcdefghijklmnopqrstuvwxyz", "ae", "oe", "ss"];
const plainLetters = new Map([["ı", "i"]]);

/** Letters such as ł, ø and ß have no accent to take off, but they sort as plain ones do. */
function plainLetter(letter) {
  if (!plainLetters.has(letter)) {
    plainLetters.set(letter, PLAIN_LETTERS.find((plain) => !SAME_LETTERS.compare(plain, letter)) ?? letter);
  }
  return plainLetters.get(letter);
}

/** The words of a text, in plain small letters with one space between them. */
function folded(text) {
  return text
    .replace(/['‘’ʼ´`"“”„]/g, "")
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/\p{Pd}/gu, "-")
    .replace(/[^\0-\x7f]/gu, plainLetter)
    .replace(/[\s,·]+/g, " ")
    .trim();
}

/** Return a function that gives those of some rows that match a query, in lists from the best match down. */
function searcher(labels) {
  const keys = labels.filter((label) => label.role === "key");
  // A card names a key of several parts as in "Store 61, Product 23".
  const titles = keys.length > 1 ? keys.flatMap((key) => folded(key.name).split(" ")) : [];
  const known = new Map();

  function textsOf(row) {
    if (!known.has(row)) {
      const parts = keys.map((key) => folded(key.text(row)));
      const titled = folded(keys.map((key) => `${key.name} ${key.text(row)}`).join(" "));
      const cells = Array.from(row.element.querySelectorAll("bdi, th small, td.text"), (cell) => folded(cell.textContent));
      const all = ` ${[...parts, ...cells, ...row.notes.map(folded)].join(" ")} `;
      known.set(row, { names: [...parts, parts.join(" "), titled], cells, all });
    }
    return known.get(row);
  }

  return (rows, typed) => {
    const query = folded(typed), terms = query.split(" ").filter((term) => !titles.includes(term));
    if (!query) return [rows];
    const tests = [
      ({ names }) => names.includes(query),
      ({ cells }) => cells.includes(query),
      ({ all }) => terms.every((term) => all.includes(` ${term} `)),
      ({ all }) => terms.every((term) => all.includes(term)),
    ];
    const matches = tests.map(() => []);
    for (const row of rows) matches[tests.findIndex((test) => test(textsOf(row)))]?.push(row);
    return matches;
  };
}
