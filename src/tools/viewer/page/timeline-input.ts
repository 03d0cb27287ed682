import { byId, isTyping } from "./dom.ts";
import type { State } from "./state.ts";
import type { Timeline } from "./timeline.ts";
import { timeText } from "./units.ts";

export function shortened(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length)}…` : text).replace(/\n+/g, " ↵ ");
}

export function showTip(state: State, call: number, { clientX, clientY }: MouseEvent): void {
  const tip = byId("tip");
  tip.hidden = call < 0;
  if (call < 0) return;
  const { status, duration } = state.calls;
  const outcome = shortened(state.textOf(call, "outcome"), 100);
  const ending = status[call] === "o"
    ? "unfinished"
    : status[call] === "t"
    ? `threw ${outcome}`
    : status[call] === "y"
    ? `yielded ${outcome}`
    : outcome && `→ ${outcome}`;
  tip.textContent = `${state.methodOf(call).label}(${
    shortened(state.textOf(call, "args"), 100)
  })\n${timeText(duration[call]!)}  ${ending}\n${state.methodOf(call).file}`;
  tip.style.left = `${Math.max(0, Math.min(clientX + 12, innerWidth - tip.offsetWidth - 8))}px`;
  tip.style.top = `${clientY + 16}px`;
}

export function setUpTimelineInput(state: State, timeline: Timeline): void {
  const { canvas } = timeline;
  const move = (right: number, down: number): void =>
    timeline.show(
      timeline.from + right * timeline.span / canvas.clientWidth,
      timeline.span,
      timeline.scrolled + down,
    );
  let drag: { x: number; y: number; distance: number } | undefined;

  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [x, y] = [event.deltaX, event.deltaY].map((delta) =>
      delta * (event.deltaMode ? 30 : 1)
    ) as [number, number];
    if (event.shiftKey) move(0, x + y);
    else if (Math.abs(x) > Math.abs(y)) move(x, 0);
    else timeline.zoom(Math.exp(y / 300), event.offsetX / canvas.clientWidth);
    byId("tip").hidden = true;
  }, { passive: false });
  canvas.addEventListener("pointerdown", ({ button, clientX: x, clientY: y, pointerId }) => {
    if (button) return;
    drag = { x, y, distance: 0 };
    canvas.setPointerCapture(pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    showTip(state, drag ? -1 : timeline.callAt(event.offsetX, event.offsetY), event);
    if (!drag) return;
    const { clientX: x, clientY: y } = event;
    move(drag.x - x, drag.y - y);
    drag = { x, y, distance: drag.distance + Math.hypot(drag.x - x, drag.y - y) };
  });
  canvas.addEventListener("pointerup", ({ offsetX, offsetY }) => {
    const call = drag && drag.distance < 4 ? timeline.callAt(offsetX, offsetY) : -1;
    if (call >= 0) state.select(call);
  });
  canvas.addEventListener("lostpointercapture", () => drag = undefined);
  canvas.addEventListener("pointerleave", () => byId("tip").hidden = true);
  canvas.addEventListener("dblclick", () => state.emit("zoom"));
  canvas.addEventListener("keydown", (event) => {
    const steps: Record<string, [number, number]> = {
      ArrowLeft: [-120, 0],
      ArrowRight: [120, 0],
      ArrowUp: [0, -40],
      ArrowDown: [0, 40],
    };
    if (isTyping(event) || !steps[event.key]) return;
    event.preventDefault();
    move(...steps[event.key]!);
  });

  for (
    const [id, keys, zoom] of [
      ["zoom-in", "+=", () => timeline.zoom(0.5)],
      ["zoom-out", "-_", () => timeline.zoom(2)],
      ["zoom-all", "0", () => timeline.fit()],
    ] as const
  ) {
    byId(id).addEventListener("click", zoom);
    document.addEventListener(
      "keydown",
      (event) => !isTyping(event) && keys.includes(event.key) && zoom(),
    );
  }
}
