import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { writeOutput } from "../../support/text-files/mod.ts";
import { arrange } from "./arrange.ts";
import { body, escapeHtml } from "./markup.ts";
import type { Trace } from "./read-trace.ts";
import { pageScript } from "./script.ts";
import { frameStyle } from "./style/frame.ts";
import { panelStyle } from "./style/panels.ts";
import { themeStyle } from "./style/theme.ts";

/** Near the top of every page, so that an earlier one can be told from other files. */
const GENERATOR = '<meta name="generator" content="callweave view">';

/** Writes the page of a trace to `out`, where it replaces only an older page. */
export async function writePage(trace: Trace, out: string): Promise<void> {
  const olderPage = new RegExp(`^<!doctype html>[^]*${GENERATOR}`);
  await writeOutput(out, "a page that this command wrote", olderPage, [pageFor(trace)]);
}

const hashOf = (text: string): string =>
  `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** The whole page. Its policy lets it run its own script and style, and load or send nothing. */
export function pageFor(trace: Trace): string {
  const data = arrange(trace.collected);
  // A browser unpacks this far faster than its HTML parser would read the JSON.
  const packed = gzipSync(JSON.stringify(data)).toString("base64");
  // A browser hashes the text after it has turned CRLF into LF.
  const script = pageScript().replace(/\r\n?/g, "\n");
  const style = themeStyle + frameStyle + panelStyle;
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; ` +
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'";
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
${GENERATOR}
<meta http-equiv="Content-Security-Policy" content="${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(trace.header.program)} · callweave</title>
<style>${style}</style>
</head>
<body>
${body(trace, data)}
<script type="text/plain" id="data">${packed}</script>
<script>${script}</script>
</body>
</html>
`;
}
