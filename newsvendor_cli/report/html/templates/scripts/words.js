// Numbers and names, written as the rest of the page has them.

const LONGEST_TEXT = 120;
const UNSEEN = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

const shown = (value, style) => (value + 0).toLocaleString("en", style); // never "-0"
const exact = (value) => shown(value, { maximumFractionDigits: 2 });
const counted = (count, noun) => `${exact(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A sum without the noise of binary fractions: 3 × 0.1 is 0.3. */
const tidy = (value) => Number(value.toFixed(8));

/** Two decimals, or three significant digits if that shows more. */
function money(value) {
  const small = value && Math.abs(value) < 0.1;
  return shown(value, small ? { maximumSignificantDigits: 3 } : { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

/** An estimate, with no more digits than it deserves. */
function about(value) {
  if (Math.abs(value) < 1) return shown(value, { maximumSignificantDigits: 2 });
  return shown(value, { maximumFractionDigits: Math.abs(value) < 100 ? 1 : 0 });
}

function chance(percent) {
  if (percent > 99.5) return "over 99%";
  return percent < 0.5 ? "under 1%" : `${Math.round(percent)}%`;
}

/** A user's text, cut short, and with the codes that a browser would hide or obey spelt out. */
function visible(text) {
  const spelt = (code) => (code < 256 ? "\\x" : "\\u") + code.toString(16).padStart(2, "0");
  const cut = text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
  return cut.replace(UNSEEN, (character) => spelt(character.charCodeAt(0)));
}
