/** The header, the timeline and the controls. */
export const frameStyle = `
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body {
  margin: 0; height: 100vh; min-height: 480px; display: flex; flex-direction: column;
  font: 13px/1.45 system-ui, sans-serif; color: var(--text); background: var(--page);
}
main { flex: 1; min-height: 0; display: flex; flex-direction: column; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
.dim { color: var(--dim); }
.empty { padding: 16px; margin: 0; color: var(--dim); }

header, .bar {
  display: flex; flex-wrap: wrap; gap: 4px 16px; align-items: center; justify-content: space-between;
  border-bottom: 1px solid var(--line);
}
header { padding: 10px 16px; }
h1 { margin: 0; font: 600 16px/1.4 var(--mono); overflow-wrap: anywhere; }
#facts { display: flex; flex-wrap: wrap; gap: 0 14px; margin: 0; padding: 0; list-style: none; color: var(--dim); }
#facts .threw { color: var(--threw); font-weight: 600; }
#facts .open { color: var(--open); font-weight: 600; }
.warning { margin: 0; padding: 8px 16px; color: var(--open); background: var(--open-back); }

.tools { display: flex; flex-wrap: wrap; gap: 6px; align-items: center; }
button, input, select { font: inherit; color: inherit; }
button { padding: 0; border: 0; background: none; cursor: pointer; }
.tools button, input, select {
  height: 30px; padding: 0 10px; border: 1px solid var(--line); border-radius: 6px; background: var(--page);
}
.tools button:hover { border-color: var(--dim); }
select { max-width: min(230px, 40vw); text-overflow: ellipsis; }
select.chosen { color: var(--accent); background: var(--selected); }
input { width: min(280px, 50vw); }
::placeholder { color: var(--dim); }
#errors[aria-pressed="true"] { color: var(--threw); border-color: var(--threw); background: var(--threw-back); }
#method-filter { color: var(--accent); background: var(--selected); }
#found, #range { margin-right: 6px; color: var(--dim); font-variant-numeric: tabular-nums; }

#timeline { position: relative; flex: none; min-height: 96px; max-height: 70vh; overflow: hidden; resize: vertical; }
canvas { position: absolute; width: 100%; height: 100%; cursor: grab; touch-action: none; }
#tip {
  position: fixed; z-index: 2; max-width: min(520px, 90vw); padding: 6px 10px; pointer-events: none;
  font: 12px/1.5 var(--mono); white-space: pre; overflow: hidden; text-overflow: ellipsis;
  background: var(--page); border: 1px solid var(--line); border-radius: 6px; box-shadow: 0 4px 14px #0003;
}
.bar { padding: 0 16px 0 6px; background: var(--raised); border-top: 1px solid var(--line); }
.bar .tools button { height: 24px; min-width: 28px; padding: 0 8px; }
[role="tab"] { padding: 9px 10px 7px; border-bottom: 2px solid transparent; }
[role="tab"][aria-selected="true"] { border-color: var(--accent); font-weight: 600; }
[role="tab"] .dim { font-weight: 400; }

footer { padding: 6px 16px; font-size: 12px; color: var(--dim); background: var(--raised); border-top: 1px solid var(--line); }
footer span { float: right; }
kbd { margin-left: 2px; padding: 0 5px; font: 11px var(--mono); border: 1px solid var(--line); border-radius: 4px; background: var(--page); }
@media (max-width: 1000px) { footer span { display: none; } }
@media (max-width: 800px) { footer, #range { display: none; } }
`;
