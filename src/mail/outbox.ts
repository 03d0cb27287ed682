import { deliver } from "./deliver.ts";
import { MailError } from "./error.ts";
import type { Settings } from "./options.ts";
import { prepare, recipientsOf } from "./prepare.ts";
import { createSlots } from "./slots.ts";
import type { SentMail } from "./types.ts";

/** Checks, queues and delivers. When the queue is full the newest mail fails; none is evicted. */
export function createOutbox(
  settings: Settings,
): (mail: unknown, eventId: string | undefined) => Promise<SentMail> {
  const route = { ...settings, slots: createSlots(settings.maxConcurrent) };
  let held = 0;

  return async (mail, eventId) => {
    const outgoing = prepare(mail, settings, eventId);
    if (held >= settings.maxConcurrent + settings.maxPending) {
      throw new MailError(
        `Cannot send the mail: the queue is full (maxPending is ${settings.maxPending})`,
        {
          code: "EQUEUEFULL",
          messageId: outgoing.messageId,
          rejected: recipientsOf(outgoing),
        },
      );
    }
    held++;
    try {
      return await deliver(outgoing, route);
    } finally {
      held--;
    }
  };
}
