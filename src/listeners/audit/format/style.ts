/** Of the page of records. Words say all that the colours do. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --text: #1c2128; --dim: #59636e; --line: #d8dde3;
  --done: #1a6b35; --failed: #b3261e; --undone: #855400; --from: #fdf1f0; --to: #edf8f0;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #111418; --card: #1a1f26; --text: #e4e8ed; --dim: #9ba6b2; --line: #343c46;
    --done: #6fcf8c; --failed: #ff968e; --undone: #f0c062; --from: #322224; --to: #1c2e24;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.45 system-ui, sans-serif; }
main { max-width: 64rem; margin: auto; padding: 1.5rem 1rem 3rem; overflow-wrap: anywhere; }
h1, h2, p, dl, dd, ol { margin: 0; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1rem; }
bdi { white-space: pre-wrap; }
i, dt, summary, thead, .summary, .who, .when span, li::marker { color: var(--dim); }
.summary { margin-bottom: 1.25rem; }

article {
  --status: var(--done);
  display: grid; grid-template-columns: 10.5rem minmax(0, 1fr); gap: .25rem 1rem;
  margin-bottom: .6rem; padding: .8rem 1rem; overflow: hidden; background: var(--card);
  border: 1px solid var(--line); border-left: 4px solid var(--status); border-radius: 6px;
}
.failed { --status: var(--failed); }
.rolled-back { --status: var(--undone); }
.erased { --status: var(--dim); background: none; color: var(--dim); }
.when { font-variant-numeric: tabular-nums; }
.when span { display: block; font-size: .85rem; }
header { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; }
header strong {
  align-self: center; padding: 0 .6rem; border: 1px solid; border-radius: 1rem;
  color: var(--status); font-size: .85rem;
}
.who b { color: var(--text); font-weight: 600; }
.error { color: var(--failed); }
.undone { color: var(--undone); }

table { width: 100%; margin-top: .5rem; border-collapse: collapse; table-layout: fixed; }
th, td { padding: .3rem .5rem; text-align: left; vertical-align: top; font-weight: 400; }
th:first-child { width: 26%; padding-left: 0; }
thead { font-size: .85rem; }
tbody tr { border-top: 1px solid var(--line); }
.from { background: var(--from); }
.to { background: var(--to); }
.unsaved .from { background: none; }
.unsaved .to { background: none; color: var(--undone); }
mark { background: none; color: inherit; font-weight: 700; text-decoration: underline; }

details { margin-top: .4rem; font-size: .9rem; }
summary { width: fit-content; cursor: pointer; }
dl > div { display: flex; flex-wrap: wrap; column-gap: .4rem; }
dl > div:has(> dd > :is(dl, ol)) { display: block; }
dt::after { content: ":"; }
dd { min-width: 0; }
dd > dl { padding-left: .8rem; border-left: 1px solid var(--line); }
ol { padding-left: 1.8rem; }

@media screen and (max-width: 40rem) {
  main { padding-inline: .5rem; }
  article { grid-template-columns: minmax(0, 1fr); padding-inline: .7rem; }
  .when { display: flex; justify-content: space-between; font-size: .85rem; }
  thead { display: none; }
  table, tbody, tr, th:first-child { display: block; width: auto; }
  tr { padding-bottom: .4rem; }
  tbody th { font-weight: 600; }
  td { display: grid; grid-template-columns: 3.8rem minmax(0, 1fr); padding-block: .15rem; }
  td::before { color: var(--dim); }
  .from::before { content: "From"; }
  .to::before { content: "To"; }
  .absent { display: none; }
  .absent + .to::before { content: "Added"; }
  .from:has(+ .absent) { grid-template-columns: 5rem minmax(0, 1fr); }
  .from:has(+ .absent)::before { content: "Removed"; }
}
@media print {
  body { background: none; font-size: 10pt; }
  article { break-inside: avoid; }
  details:not([open]) { display: none; }
}
`;
