import { ensure } from "./refuse.ts";

export const byOrder = (first: { order: number }, second: { order: number }): number =>
  first.order - second.order;

export function orderOf({ order = 0 }: { order?: number | undefined }): number {
  ensure(typeof order === "number" && !Number.isNaN(order), "a number as order", order);
  return order;
}
