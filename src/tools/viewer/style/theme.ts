const light = `
  color-scheme: light;
  --page: #ffffff; --raised: #f5f6f8; --line: #dde1e7; --text: #1b2230; --dim: #5b6575;
  --accent: #2b5fd9; --selected: #e1ebff; --string: #146c43; --number: #7a3fc0; --mark: #ffe58a;
  --threw: #c11f2f; --threw-back: #fdeeef; --threw-bar: #d62f3f;
  --open: #865800; --open-back: #fff4d6; --open-bar: #f6cf72;
  --c0: #a9c7fa; --c1: #9cdcc8; --c2: #cdbcf6; --c3: #a4dbee; --c4: #c4dfa0; --c5: #c3cad9; --c6: #dfc0ea; --c7: #d9d0b8;`;

const dark = `
  color-scheme: dark;
  --page: #12161d; --raised: #1a202a; --line: #2c3442; --text: #e4e8ef; --dim: #98a3b5;
  --accent: #7ea8ff; --selected: #22365c; --string: #7fd6a4; --number: #c9a7ff; --mark: #6b5510;
  --threw: #ff8d94; --threw-back: #301a20; --threw-bar: #cf3443;
  --open: #f0c15c; --open-back: #33290f; --open-bar: #7a5c12;
  --c0: #33589c; --c1: #1f6b5a; --c2: #5b479e; --c3: #21647e; --c4: #4c6829; --c5: #4a556b; --c6: #714183; --c7: #655d45;`;

/** The colours. They follow the system until the reader chooses. */
export const themeStyle: string = `
:root {${light}
  --mono: ui-monospace, "SF Mono", "Cascadia Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
:root[data-theme="dark"] {${dark}
}
@media (prefers-color-scheme: dark) { :root:not([data-theme]) {${dark}
} }
${
  [0, 1, 2, 3, 4, 5, 6, 7].map((colour) => `.c${colour} { --swatch: var(--c${colour}); }`).join(
    "\n",
  )
}
`;
