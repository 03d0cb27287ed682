import * as details from "./page/details.ts";
import * as dom from "./page/dom.ts";
import * as drawTimeline from "./page/draw-timeline.ts";
import * as flameGraph from "./page/flame-graph.ts";
import * as highlight from "./page/highlight.ts";
import * as indent from "./page/indent.ts";
import * as main from "./page/main.ts";
import * as methodRows from "./page/method-rows.ts";
import * as methodTable from "./page/method-table.ts";
import * as scope from "./page/scope.ts";
import * as search from "./page/search.ts";
import * as state from "./page/state.ts";
import * as tabs from "./page/tabs.ts";
import * as timelineInput from "./page/timeline-input.ts";
import * as timeline from "./page/timeline.ts";
import * as treeRow from "./page/tree-row.ts";
import * as tree from "./page/tree.ts";
import * as units from "./page/units.ts";

/**
 * The page's script, made from the text of the functions in page/, so that it needs no bundler and
 * no file to read, which a package on JSR lacks. They share one scope. So a file in page/ has
 * nothing at its top level but exported functions and classes, and imports them by their own names.
 */
export function pageScript(): string {
  const modules = [
    details,
    dom,
    drawTimeline,
    flameGraph,
    highlight,
    indent,
    main,
    methodRows,
    methodTable,
    scope,
    search,
    state,
    tabs,
    timelineInput,
    timeline,
    treeRow,
    tree,
    units,
  ];
  const parts = modules.flatMap((module) => Object.entries(module)).map(([name, code]) =>
    `const ${name} = ${code};`
  );
  // tsx adds calls of `__name` to what it compiles.
  return ['"use strict";{', "const __name = (value) => value;", ...parts, "startPage();}"].join(
    "\n",
  );
}
