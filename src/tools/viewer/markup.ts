import { printable } from "../../support/snapshot/internal.ts";
import { counted, describeReason } from "../tracer/mod.ts";
import type { PageData } from "./page-data.ts";
import type { Trace } from "./read-trace.ts";

export const escapeHtml = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

function facts(
  { header, end, collected }: Trace,
  { calls: { status }, processes }: PageData,
): string {
  const count = (letter: string): number => status.split(letter).length - 1;
  const ending = end?.signal ? `ended by ${end.signal}` : end && `exit code ${end.code}`;
  return [
    [counted(collected.taken, "call")],
    [count("t") && `${count("t").toLocaleString("en")} threw`, "threw"],
    [count("o") && `${count("o").toLocaleString("en")} unfinished`, "open"],
    [ending, end?.code === 0 ? "" : "threw"],
    [processes.length > 1 && `${processes.length} processes and workers`],
    [header.values === false && "no values"],
    [header.runtime],
    [header.time.replace(/T(.{8}).*Z/, " $1 UTC")],
  ].map(([text, kind = ""]) => text ? `<li class="${kind}">${escapeHtml(String(text))}</li>` : "")
    .join("");
}

function untracedList({ untraced }: Trace): string {
  const groups = new Map<string, string>();
  for (const { reason, name, file } of untraced) {
    const item = `<li><code>${escapeHtml(name)}</code> <span class="dim">${
      escapeHtml(file ?? "")
    }</span></li>`;
    groups.set(reason, (groups.get(reason) ?? "") + item);
  }
  return [...groups].map(([reason, items]) =>
    `<h2>${escapeHtml(describeReason(reason))}</h2><ul>${items}</ul>`
  ).join("") ||
    '<p class="empty">The tracer reached all that was included.</p>';
}

const tab = (id: string, text: string): string =>
  `<button role="tab" id="${id}-tab" aria-controls="${id}">${text}</button>`;
const panel = (id: string): string => `id="${id}" role="tabpanel" aria-labelledby="${id}-tab"`;

/** The page's fixed parts. The script fills in the rest. */
export function body(trace: Trace, data: PageData): string {
  const timesWarning = data.hasValues
    ? '<p class="warning">These times include the tracer’s copying of values, so a function that ' +
      "passes large ones looks slow. To find what is slow, record again with --no-values.</p>"
    : "";
  return `<header>
<div><h1>${escapeHtml(trace.header.program)}</h1><ul id="facts">${facts(trace, data)}</ul></div>
<div class="tools" role="search">
<output id="found" for="search"></output>
<button id="method-filter" hidden></button>
<select id="process" aria-label="Process"></select>
<select id="root" aria-label="Root call"></select>
<input id="search" type="search" aria-label="Search calls" placeholder="Search names and values  ( / )" spellcheck="false" autocomplete="off">
<button id="errors" aria-pressed="false">Errors only</button>
<button id="theme" aria-label="Switch between light and dark" title="Light or dark">◐</button>
</div>
</header>
${trace.warnings.map((text) => `<p class="warning" role="alert">${escapeHtml(text)}</p>`).join("")}
<p id="search-note" class="warning" role="status" hidden></p>
<noscript><p class="warning">This page needs JavaScript.</p></noscript>
<main id="main" aria-busy="true">
<section id="timeline" aria-label="Timeline">
<canvas id="canvas" tabindex="0" role="application" aria-label="Timeline. Plus and minus zoom, arrows move, 0 fits."></canvas>
<div id="tip" hidden></div>
</section>
<div class="bar">
<div role="tablist" aria-label="Views">${tab("calls", "Calls")}${
    tab("methods", `Methods <span class="dim">${data.methods.length}</span>`)
  }${tab("flame", "Flame graph")}${
    tab("untraced", `Not traced <span class="dim">${trace.untraced.length}</span>`)
  }</div>
<div class="tools"><span id="range" class="dim"></span>
<button id="zoom-out" aria-label="Zoom out" title="Zoom out (−)">−</button>
<button id="zoom-in" aria-label="Zoom in" title="Zoom in (+)">+</button>
<button id="zoom-all" title="Fit the calls that pass the filters (0)">Fit</button></div>
</div>
<section ${panel("calls")}>
<div id="tree" role="tree" tabindex="0" aria-label="Calls"><div id="rows" role="none"></div></div>
<aside id="details" tabindex="0" aria-label="Selected call"></aside>
</section>
<section ${panel("methods")} hidden>${timesWarning}</section>
<section ${panel("flame")} hidden>${timesWarning}</section>
<section ${panel("untraced")} tabindex="0" hidden>${untracedList(trace)}</section>
</main>
<footer><kbd>↑</kbd><kbd>↓</kbd> select <kbd>←</kbd><kbd>→</kbd> fold <kbd>Enter</kbd> zoom to call <kbd>E</kbd> next error <kbd>R</kbd> only this root <kbd>/</kbd> search <kbd>+</kbd><kbd>−</kbd><kbd>0</kbd> zoom <span>Timeline: wheel to zoom, drag to move</span></footer>`;
}
