// Who listens to what. No step here depends on how many topics there are.
import { cancel, type Subscription } from "./delivery.ts";
import { isGlob, matchesGlob } from "./glob.ts";
import { addTo, removeFrom } from "./groups.ts";
import { byOrder } from "./order.ts";
import { isString, type Key } from "./values.ts";

interface Topic {
  readonly key: Key;
  /** On a tie of `order`: the name, then globs as they came, then `"*"`. */
  readonly rank: number;
  readonly subscriptions: Set<Subscription>;
}

export interface Topics {
  /** The subscriptions of a name or glob, as they came. */
  of(key: Key): Set<Subscription>;
  add(key: Key, subscription: Subscription): void;
  remove(key: Key, subscription: Subscription): void;
  /** Who hears an event of this type, in order. */
  audienceOf(type: Key): Subscription[];
  /** What `audienceOf` has worked out, for as long as it holds. An object is faster than a `Map`. */
  audiences: Record<Key, Subscription[] | undefined>;
  /** Drops the audiences that a change to this topic outdates. */
  outdate(key: Key): void;
}

/** Types made up at run time, such as `reply.${id}`, must not fill the cache for ever. */
const spareAudiences = 1000;

const prefixOf = (glob: string): string => glob.slice(0, glob.indexOf("*"));

export function createTopics(onChange: (key: Key) => void): Topics {
  const topics = new Map<Key, Topic>();
  const globsByPrefix = new Map<string, Set<Topic>>();
  let audiencesMade = 0;
  let opened = 0;

  function open(key: Key): Topic {
    const rank = key === "*" ? Infinity : isGlob(key) ? ++opened : 0;
    const topic = { key, rank, subscriptions: new Set<Subscription>() };
    topics.set(key, topic);
    if (isGlob(key)) addTo(globsByPrefix, prefixOf(key), topic);
    return topic;
  }

  function close(topic: Topic): void {
    topics.delete(topic.key);
    if (isGlob(topic.key)) removeFrom(globsByPrefix, prefixOf(topic.key), topic);
  }

  function topicsMatching(type: Key): Topic[] {
    const found = new Set([topics.get(type), topics.get("*")]);
    for (let end = 0; isString(type) && globsByPrefix.size > 0 && end <= type.length; end++) {
      for (const topic of globsByPrefix.get(type.slice(0, end)) ?? []) {
        if (matchesGlob(topic.key as string, type)) found.add(topic);
      }
    }
    return [...found].filter((topic) => !!topic).sort((first, second) => first.rank - second.rank);
  }

  function outdate(key: Key): void {
    if (isGlob(key)) forgetAudiences();
    else delete index.audiences[key];
    onChange(key);
  }

  function forgetAudiences(): void {
    index.audiences = Object.create(null);
    audiencesMade = 0;
  }

  const index: Topics = {
    audiences: Object.create(null),
    outdate,
    of: (key) => topics.get(key)?.subscriptions ?? new Set(),

    add(key, subscription) {
      (topics.get(key) ?? open(key)).subscriptions.add(subscription);
      outdate(key);
    },

    remove(key, subscription) {
      const topic = topics.get(key)!;
      cancel(subscription);
      topic.subscriptions.delete(subscription);
      if (topic.subscriptions.size === 0) close(topic);
      outdate(key);
    },

    audienceOf(type) {
      // A listener on several topics hears an event once, however many of them match.
      const groups = new Set<object>();
      const audience = topicsMatching(type)
        .flatMap(({ subscriptions }) => [...subscriptions])
        .filter(({ group }) => !group || !groups.has(group) && groups.add(group))
        .sort(byOrder);
      if (++audiencesMade > 2 * topics.size + spareAudiences) forgetAudiences();
      return index.audiences[type] = audience;
    },
  };
  return index;
}
