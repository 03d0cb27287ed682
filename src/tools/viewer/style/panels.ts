/** The tree, the selected call, the table of methods, the flame graph and the list of what was not traced. */
export const panelStyle = `
[role="tabpanel"] { flex: 1; min-height: 0; overflow: auto; }
#calls { display: flex; overflow: hidden; }
#tree { flex: 1; min-width: 0; overflow-y: auto; overflow-anchor: none; contain: strict; container-type: size; }
#tree:focus-visible { outline: 0; }
#rows { position: relative; }
.row {
  position: absolute; left: 0; right: 0; height: 24px; display: flex; align-items: center;
  padding: 0 12px 0 4px; font: 12px/24px var(--mono); white-space: pre; cursor: default;
  border-left: 3px solid transparent;
}
.row:hover, tbody tr:hover { background: var(--raised); }
.row.t { background: var(--threw-back); border-color: var(--threw-bar); }
.row.o { border-color: var(--open-bar); }
.row[aria-selected="true"] { background: var(--selected); }
#tree:focus-visible .row[aria-selected="true"] { outline: 2px solid var(--accent); outline-offset: -2px; }
.row.context :is(.name, .args, .outcome) { opacity: 0.6; }
.fold { flex: none; width: 20px; text-align: center; color: var(--dim); cursor: pointer; }
.swatch { display: inline-block; flex: none; width: 9px; height: 9px; margin-right: 7px; border-radius: 2px; background: var(--swatch); }
.name, .args, .outcome, .place { overflow: hidden; text-overflow: ellipsis; }
.name { flex: none; max-width: calc(100% - 36px - 11ch); }
.values { flex: 1 1 0; min-width: 0; display: flex; overflow: hidden; }
.outcome { flex: 1 0 0; min-width: 0; }
.outcome:not(:empty) { flex-basis: min(40%, 36ch); }
/* The side that has the match gets the room. */
.values:has(.args mark) .outcome:not(:has(mark)) { flex-basis: 0; }
.outcome:has(mark) { flex-basis: 70%; }
.place { flex: none; max-width: 26ch; padding-left: 12px; color: var(--dim); }
@container (max-width: 760px) { .place { display: none; } }
.time { flex: none; min-width: 10ch; text-align: right; padding-left: 12px; color: var(--dim); }
b { font-weight: 600; }
mark { color: inherit; background: var(--mark); border-radius: 2px; }
.string { color: var(--string); }
.number { color: var(--number); }
.failure { color: var(--threw); }
.unfinished { color: var(--open); }

#details { flex: 0 0 clamp(280px, 32%, 560px); padding: 12px 16px; overflow: auto; border-left: 1px solid var(--line); overflow-wrap: anywhere; }
#details h2 { margin: 0; font: 600 14px/1.4 var(--mono); }
#details h3, #untraced h2 { margin: 14px 0 4px; font-size: 11px; font-weight: 600; letter-spacing: 0.05em; text-transform: uppercase; color: var(--dim); }
#details p { margin: 2px 0; }
pre { max-height: 12em; overflow: auto; margin: 0; padding: 8px 10px; font: 12px/1.5 var(--mono); white-space: pre-wrap; border-radius: 6px; background: var(--raised); }
pre.failure { background: var(--threw-back); }
.link { font: 12px/1.7 var(--mono); color: var(--accent); text-align: left; }
.link:hover { text-decoration: underline; }
#details .link { display: block; max-width: 100%; overflow: hidden; white-space: pre; text-overflow: ellipsis; }

table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 16px; text-align: right; white-space: nowrap; border-bottom: 1px solid var(--line); }
th { position: sticky; top: 0; padding: 0; background: var(--page); box-shadow: 0 1px var(--line); }
th button { width: 100%; padding: 7px 16px; font-weight: 600; text-align: inherit; }
th:nth-child(-n + 2), td:nth-child(-n + 2) { text-align: left; }
th[aria-sort] { color: var(--accent); }
th[aria-sort="descending"] button::after { content: " ↓" / ""; }
th[aria-sort="ascending"] button::after { content: " ↑" / ""; }
td.share { background: linear-gradient(to left, var(--selected) var(--share), transparent 0); }

td.file { max-width: 32vw; overflow: hidden; text-overflow: ellipsis; }

#flame .empty { position: sticky; top: 0; z-index: 1; height: 54px; padding: 8px 16px; overflow: hidden; background: var(--page); }
#frames { position: relative; margin: 0 16px 16px; }
.frame {
  position: absolute; height: 19px; overflow: hidden; text-indent: 4px; text-align: left; text-overflow: ellipsis;
  font: 11px/19px var(--mono); white-space: pre; background: var(--swatch, var(--line)); box-shadow: inset -1px 0 var(--page);
}
.frame.opens::after { content: " · show its slowest call →" / ""; }
.frame.context { opacity: 0.3; }
.frame:hover { outline: 2px solid var(--text); outline-offset: -2px; }

#untraced { padding: 0 16px 16px; }
#untraced ul { margin: 0; padding: 0; list-style: none; }
code { font: 12px/1.7 var(--mono); }
@media (max-width: 1000px) {
  td, th button { padding-inline: 8px; }
  td.file { max-width: 18vw; }
}
@media (max-width: 800px) {
  #calls { flex-direction: column; }
  #details { flex-basis: 38%; border-left: 0; border-top: 1px solid var(--line); }
}
`;
