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

/** Take from a query each key that it names, as in "Store 23". Return the rest, and a test of rows for each. */
function namedKeys(query) {
  const tests = [];
  for (const key of labels.keys.length > 1 ? labels.keys : []) {
    const name = folded(key.title);
    if (!query.includes(` ${name} `)) continue;
    const values = key.values.map(folded);
    const [value] = values.filter((each) => query.includes(` ${name} ${each} `)).sort((a, b) => b.length - a.length);
    if (value === undefined) continue;
    query = query.replace(` ${name} ${value} `, " ");
    tests.push((row) => values[key.place(row)] === value);
  }
  return [query.trim(), tests];
}

function searchedTexts(row) {
  const cells = [nameOf(row), ...[...labels.keys, ...labels.kept, labels.supplier, labels.date].map((label) => label?.words(row) ?? "")].map(folded);
  return { cells, all: ` ${[...cells, ...[row.remark.mark, ...notesOf(row)].map(folded)].join(" ")} ` };
}

/** Those of the rows that match what is typed, from the best match down. */
function matching(some, typed) {
  const [query, named] = namedKeys(` ${folded(typed)} `), terms = query.split(" ");
  some = some.filter((row) => named.every((test) => test(row)));
  if (!query) return some;
  const tests = [
    ({ cells }) => cells.includes(query),
    ({ all }) => terms.every((term) => all.includes(` ${term} `)),
    ({ all }) => terms.every((term) => all.includes(term)),
  ];
  const matches = tests.map(() => []);
  for (const row of some) matches[tests.findIndex((test) => test((row.searched ??= searchedTexts(row))))]?.push(row);
  return matches.flat();
}
