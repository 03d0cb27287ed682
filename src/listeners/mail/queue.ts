import { Buffer } from "node:buffer";
import { sleep } from "../../support/backoff.ts";
import { ByteBudget } from "../../support/byte-budget.ts";
import { recipientsOf } from "./address.ts";
import type { CheckedMail } from "./check-mail.ts";
import { deliver, type QueuedMail, type Route } from "./deliver.ts";
import { MailError } from "./errors.ts";
import { sizeOf } from "./memory.ts";
import type { OutgoingMail, SentMail } from "./types.ts";

interface Settings extends Omit<Route, "pause"> {
  maxConcurrent: number;
  maxPending: number;
  maxPendingBytes: number;
}

/** A copy of a mail that shares nothing with the caller, so it keeps no other data in memory. */
interface Packed {
  fields: Omit<OutgoingMail, "text" | "html" | "attachments">;
  text: Buffer | undefined;
  html: Buffer | undefined;
  attachments: OutgoingMail["attachments"];
}

/** The promises and suspended functions that wait with a mail. */
const bytesPerMail = 4096;
/** The reason that is kept for a recipient between attempts. */
const bytesPerRecipient = 768;

/** Holds mail until it is delivered. When the queue is full the newest fails; none is evicted. */
export function createQueue(settings: Settings): (checked: CheckedMail) => Promise<SentMail> {
  const { maxConcurrent, maxPending, maxPendingBytes } = settings;
  const slots = createSemaphore(maxConcurrent);
  const route = { ...settings, pause: slots.pause };
  const budget = new ByteBudget(maxPendingBytes);
  let heldMails = 0;

  async function hold(mail: QueuedMail, bytes: number): Promise<SentMail> {
    heldMails++;
    const slot = slots.acquire();
    if (slot) await slot;
    try {
      return await deliver(mail, route);
    } finally {
      slots.release();
      heldMails--;
      budget.release(bytes);
    }
  }

  return (checked) => {
    const packed = pack(checked.mail);
    const malformed = copyOfJson(checked.malformed);
    const { messageId } = packed.fields;
    const recipients = recipientsOf(packed.fields);
    const everyone = [...recipients, ...malformed.map(({ text }) => text)];
    const bytes = sizeOf(packed) + bytesPerMail + everyone.length * bytesPerRecipient;
    if (heldMails >= maxConcurrent + maxPending) {
      return refuseAsFull(`maxPending is ${maxPending}`, messageId, everyone);
    }
    if (!budget.take(bytes)) {
      return refuseAsFull(`maxPendingBytes is ${maxPendingBytes}`, messageId, everyone);
    }
    return hold({ messageId, recipients, malformed, unpack: () => unpack(packed) }, bytes);
  };
}

async function refuseAsFull(limit: string, messageId: string, rejected: string[]): Promise<never> {
  // An error keeps the functions on its stack, and so the caller's data. Let those return first.
  await undefined;
  const message = `Cannot send the mail: the queue is full (${limit})`;
  throw new MailError(message, { code: "EQUEUEFULL", messageId, rejected });
}

/** The bodies wait as bytes, outside the heap. */
function pack({ text, html, attachments, ...fields }: OutgoingMail): Packed {
  return {
    fields: copyOfJson(fields),
    text: text === undefined ? text : copyOfBytes(text),
    html: html === undefined ? html : copyOfBytes(html),
    attachments: attachments?.map(({ content, ...file }) => ({
      ...copyOfJson(file),
      content: copyOfBytes(content),
    })),
  };
}

function unpack({ fields, text, html, attachments }: Packed): OutgoingMail {
  return {
    // nodemailer writes its default headers into the object that it is given.
    ...copyOfJson(fields),
    ...(text && { text: text.toString() }),
    ...(html && { html: html.toString() }),
    ...(attachments && { attachments }),
  };
}

/** A string that was cut from a longer one keeps all of that alive. Its copy does not. */
function copyOfJson<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value));
}

/** `Buffer.from` would cut a small buffer from a shared pool, and keep the pool alive. */
function copyOfBytes(content: string | Uint8Array): Buffer {
  const copy = Buffer.alloc(Buffer.byteLength(content));
  if (typeof content === "string") copy.write(content);
  else copy.set(content);
  return copy;
}

/** Lets `maxConcurrent` mails use the transport at once. */
interface Semaphore {
  /** Returns a promise if the mail has to wait. */
  acquire(): Promise<void> | undefined;
  release(): void;
  /** Frees the slot for a time. A retry then goes ahead of new mail, so that it keeps its timing. */
  pause(milliseconds: number): Promise<void>;
}

function createSemaphore(maxConcurrent: number): Semaphore {
  const retries: (() => void)[] = [];
  const firstAttempts: (() => void)[] = [];
  let free = maxConcurrent;

  function acquire(waiting = firstAttempts): Promise<void> | undefined {
    if (!free) return new Promise((start) => waiting.push(start));
    free--;
  }

  function release(): void {
    const next = retries.shift() ?? firstAttempts.shift();
    if (next) next();
    else free++;
  }

  async function pause(milliseconds: number): Promise<void> {
    release();
    await sleep(milliseconds);
    await acquire(retries);
  }

  return { acquire, release, pause };
}
