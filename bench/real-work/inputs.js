// The arguments of the calls. Each is drawn afresh and parsed from JSON, as a request's body is, so
// that no cache of values can flatter a subject. The code is tuned on `tuning` only.

let seed = 1;
function below(limit) {
  seed = Math.imul(seed, 1_664_525) + 1_013_904_223 >>> 0;
  return Math.floor(seed / 2 ** 32 * limit);
}
const oneOf = (items) => items[below(items.length)];
const times = (count, make) => Array.from({ length: count }, make);
function drawn(alphabet, length) {
  let text = "";
  while (text.length < length) text += oneOf(alphabet);
  return text;
}
const hex = (length) => drawn("0123456789abcdef", length);
const letters = (length) => drawn("abcdefghijklmnopqrstuvwxyz", length);
const name = () => drawn("ABCDEFGHJKLMNPRSTW", 1) + letters(3 + below(6));
const uuid = () => [8, 4, 4, 4, 12].map(hex).join("-");
const date = () => new Date(1.7e12 + below(1e9) * 50).toISOString();
const email = () => `${letters(5)}.${letters(7)}@example.com`;

function prose(words, length) {
  let text = name();
  while (text.length < length) text += oneOf(words);
  return text.slice(0, length);
}
const wordsIn = (text) => text.split(/(?= )/);

const english = wordsIn(
  " The parcel was left at the front desk on Monday, but one of the two boxes had been opened." +
    " Please send a replacement to our office (second floor) and don't charge the delivery again." +
    "\nWe have ordered from you for 12 years and would like to go on doing so. Note: ring twice.",
);

const customer = () => ({ id: uuid(), name: `${name()} ${name()}`, email: email() });
const address = () => ({
  street: `${1 + below(200)} ${name()} Road`,
  city: name(),
  postalCode: String(10_000 + below(89_999)),
  country: oneOf(["GB", "DE", "US"]),
});
const order = (lines) => ({
  id: uuid(),
  createdAt: date(),
  customer: customer(),
  shippingAddress: address(),
  lines: times(lines, () => ({
    sku: `SKU-${hex(6)}`,
    title: prose(english, 28),
    quantity: 1 + below(9),
    unitPrice: below(20_000) / 100,
    tags: [letters(5), letters(7)],
  })),
  note: prose(english, 200),
  accessToken: hex(32),
});

const tuning = {
  small: () => ({ id: below(1e6), email: email(), roles: ["reader"], password: letters(14) }),
  "2 kB": () => order(12),
  "15 kB": () => order(100),
  "60 rows": () =>
    times(60, () => ({ ...customer(), active: !below(2), balance: below(1e6), createdAt: date() })),
  "20 kB of text": () => ({ title: prose(english, 40), body: prose(english, 20_000) }),
};

const mixed = wordsIn(
  " Since release 4.2 the export fails for Zoë's team: see https://status.example.org/incidents/88" +
    ' and the log line "timeout=30s, retries=3". Übergabe erfolgt morgen früh — merci d’avance!' +
    "\n\n- The key point is that the code works on staging / not in production; it costs $40 a day.",
);

const ticket = (comments) => ({
  ticket_id: `tkt_${hex(24)}`,
  subject: prose(mixed, 60),
  reporter: { login: letters(8), avatar_url: `https://cdn.example.org/u/${hex(12)}.png?size=64` },
  labels: times(4, () => `${letters(4)}:${letters(6)}`),
  comments: times(comments, () => ({
    author_id: below(1e9),
    posted_at: date(),
    body: prose(mixed, 150),
    is_internal: !below(4),
  })),
  webhook: { url: `https://${letters(8)}.example.org/hook`, secret: hex(40) },
});

const heldOut = {
  small: () => ({
    device: hex(16),
    locale: "de-CH",
    position: [below(90), below(180)],
    seen: date(),
  }),
  "2 kB": () => ticket(7),
  "15 kB": () => ticket(60),
  "60 rows": () =>
    times(60, () => ({
      path: `/${letters(6)}/${below(1e5)}`,
      status_code: oneOf([200, 204, 404]),
      remote_address: times(4, () => below(256)).join("."),
      elapsed_ms: below(1e5) / 100,
      trace_id: hex(32),
      referrer: null,
    })),
  "20 kB of text": () => ({ sections: times(5, () => prose(mixed, 4000)) }),
};

export const inputs = { tuning, "held-out": heldOut };

/** Arguments that are built to be slow. */
export const hardInputs = {
  "300 secrets beside 60 kB of text": () => ({
    logins: times(3, () => times(100, () => ({ password: letters(12) }))),
    texts: times(15, () => prose(english, 4000)),
  }),
  "60 kB of text before 300 secrets": () => ({
    texts: times(12, () => prose(english, 4000)),
    logins: times(3, () => times(100, () => ({ password: `${letters(6)} &${hex(6)}` }))),
    query: "a+b%20c",
  }),
  "900 secrets that all begin as the text does": () => ({
    texts: times(10, () => "a".repeat(4000)),
    logins: times(9, () => times(100, () => ({ pw: `aaaaaa${hex(6)}` }))),
  }),
  "900 secrets of 30 lengths after 45 kB of text": () => ({
    texts: times(11, () => prose(english, 4000)),
    logins: times(9, () => times(100, () => ({ pw: hex(4 + below(30)) }))),
  }),
  "900 secrets before 3,000 short texts": () => ({
    logins: times(9, () => times(100, () => ({ pw: hex(8) }))),
    texts: times(30, () => times(100, () => letters(12))),
  }),
  "900 secrets whose first 32 characters fill 40 kB of text": () => ({
    logins: times(9, () => times(100, () => ({ pw: "a".repeat(32) + hex(6) }))),
    texts: times(10, () => "a".repeat(4000)),
  }),
  "60 kB of text with a secret in every 20 characters": () =>
    times(15, () => times(200, () => `token=${hex(13)}`).join(" ")),
  "an array of a million items": () => times(1e6, (_, index) => index),
  "a text of 10 MB": () => prose(english, 1000).repeat(10_000),
  "an object with a million keys": () =>
    Object.fromEntries(times(1e6, (_, index) => [`key${index}`, index])),
};
