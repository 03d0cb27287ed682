// Adds advice or call listeners to an advised object, or to a whole bus.
import { type Advised, noteChange, recordOf } from "./advised.ts";
import { type Hub, hubs, livingMembersOf, noteBusChange } from "./hub.ts";
import { patch } from "./in-place.ts";
import { ensure, refuse } from "./refuse.ts";
import { Registration, type Request } from "./registration.ts";
import { pathStartOf, requireMatch, selectsAny, unmatchedPart } from "./selection.ts";
import { type Undo, undoable } from "./undo.ts";

export function attach(scope: object, request: Request, signal: AbortSignal | undefined): Undo {
  const object = recordOf(scope);
  const owner = object?.path ?? object ?? hubs.get(scope);
  ensure(owner, "what aspect() or createBus() returned", scope);
  const registration = new Registration(request, object && pathStartOf(object));
  if (object) {
    patch(object, [registration]);
    requireMatch(object, registration);
  } else if (registration.isAdvice) {
    fitToMembers(owner as Hub, registration);
  }

  const changed = (): void => object ? noteChange(object) : noteBusChange(owner as Hub);
  return undoable(signal, () => {
    owner.registrations.add(registration);
    changed();
    return () => {
      owner.registrations.delete(registration);
      registration.release();
      changed();
    };
  });
}

function fitToMembers(hub: Hub, registration: Registration): void {
  const objects = objectsOn(hub);
  for (const object of objects) patch(object, [registration]);
  const wanted = registration.isRequired
    ? unmatchedPart(objects, registration, undefined, hub.guest)
    : undefined;
  if (wanted === undefined) return;
  refuse(
    `advise the bus: no method matches "${wanted}", which is required. ` +
      "Add it once the objects have joined, or the woven modules have loaded",
  );
}

const objectsOn = (hub: Hub): Advised[] =>
  (livingMembersOf(hub) as Advised[]).filter((object) => object.hub === hub);

/** Whether a registration on a bus has applied to a call, or selects a method that is there now. */
export function matchesOn(hub: Hub, registration: Registration): boolean {
  const { pointcut } = registration;
  return registration.hasMatched ||= selectsAny(
    objectsOn(hub),
    pointcut,
    (info) => registration.select(info),
    hub.guest,
  );
}
