// All that the two services share.
import * as v from "valibot";

export const Invoice = v.object({
  id: v.number(),
  customer: v.pipe(v.string(), v.email()),
  cents: v.pipe(v.number(), v.integer()),
});
export type Invoice = v.InferOutput<typeof Invoice>;

export type Events = { "invoice.sent": Invoice };
