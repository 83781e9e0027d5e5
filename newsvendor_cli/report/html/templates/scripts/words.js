// Numbers and names, written as the rest of the page has them.

const LONGEST_TEXT = 120;
const UNSEEN = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

const formats = new Map(); // making one is slow

function shown(value, style) {
  const key = JSON.stringify(style);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en", style));
  return Number.isFinite(value) ? formats.get(key).format(value + 0) : "–"; // never "-0"
}

const exact = (value) => shown(value, { maximumFractionDigits: 3 });
const counted = (count, noun) => `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A sum without the noise of binary fractions: 3 × 0.1 is 0.3. */
const tidy = (value) => Number(value.toFixed(8));

/** Two decimals, and up to `most` where an amount has them, as a price of 0.125 does. */
const decimals = (value, most = 2) => shown(value, { minimumFractionDigits: 2, maximumFractionDigits: most });
const money = (value, most) => (Number.isFinite(value) ? data.currency + decimals(value, most) : "–");
const price = (value) => money(value, 6);

/** An estimate, with no more digits than it deserves. */
function about(value) {
  if (Math.abs(value) < 1) return shown(value, { maximumSignificantDigits: 2 });
  return shown(value, { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 });
}

/** The chance that something does not fall short, from the `risk` in percent. It is never rounded to a certainty. */
function chance(risk) {
  if (!Number.isFinite(risk)) return "–";
  return risk > 0 && risk < 0.05 ? ">99.9%" : `${shown(100 - risk, { minimumFractionDigits: 1, maximumFractionDigits: 1 })}%`;
}

/** A user's text, cut short, and with the codes that a browser would hide or obey spelt out. */
function visible(text) {
  const spelt = (code) => (code < 256 ? "\\x" : "\\u") + code.toString(16).padStart(2, "0");
  const cut = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  return cut.replace(UNSEEN, (character) => spelt(character.charCodeAt(0)));
}
