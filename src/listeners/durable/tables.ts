// Every statement that we send to the tables of pg-boss. Tested with 12.40, which `isBoss` checks for.
//
// pg-boss makes and migrates the tables, schedules retries, makes dead letters and takes over from
// dead workers. We store and fetch jobs ourselves, because its API takes a statement for each queue,
// holds a batch until its slowest job ends, and cannot give an existing queue an order.
//
// Parameters and results are text, so that no driver or type parser of the user's can change them.
import type { Boss, Executor } from "./boss.ts";
import { whileStoring } from "./event-context.ts";
import type { Settings } from "./options.ts";

/** A listener's queue is this, and then its name. */
const QUEUE_PREFIX = "callweave/";
const DEAD_LETTERS = "callweave.dead-letters";
/** Holds an empty, completed job for each delivery that must not happen again, under its id. */
const RECEIPTS = "callweave.receipts";
/** The payload of a notification is a listener's name. */
export const CHANNEL = "callweave";

// By default pg-boss deletes a job that has waited for 14 days.
const FIFTY_YEARS = 50 * 365 * 86_400;
const RECEIPT_SECONDS = 7 * 86_400;
/** How many of the oldest due jobs are searched for a free key, before each key is tried in turn. */
const WINDOW = 200;

// These are the conditions of pg-boss's partial indexes. A query has to repeat them to use one.
const LIVE = "state in ('created', 'retry', 'active', 'failed')";
const WAITING = "state < 'active'";
/** A unique index lets one job of a key be in these states. */
const HOLDS_KEY = "state in ('active', 'retry', 'failed') and policy = 'key_strict_fifo'";
/** The user's own pg-boss subscriptions are in the same table. */
const OURS = `event like '{"callweave":%'`;

/** One event, and a job for each listener that is to get it. */
export interface NewEvent {
  readonly body: string;
  readonly jobs: readonly {
    readonly envelope: { readonly id: string; readonly listener: string };
    readonly key: string | undefined;
    readonly delayMs: number | undefined;
  }[];
}

/** A job that this process has claimed. */
export interface Job {
  readonly listener: string;
  readonly id: string;
  /** With the id, it tells this claim from a later one by another worker. */
  readonly retryCount: number;
  readonly data: unknown;
  readonly key: string | null;
  readonly hasReceipt?: boolean;
}

/** A row of the dead-letter queue. */
export interface Letter {
  readonly id: string;
  readonly listener: string | null;
  readonly retryCount: number | null;
  readonly time: number;
  /** The same time, as exactly as the database has it. */
  readonly position: string;
  readonly output: unknown;
  readonly data: unknown;
  readonly key: string | null;
}

/** A listener's name, and the JSON that describes its subscription. */
export interface SubscriptionRow {
  readonly listener: string;
  readonly event: string;
}

const seconds = (milliseconds: number): number => Math.ceil(milliseconds / 1000);

function limitsOf(settings: Settings) {
  return {
    retryLimit: settings.maxAttempts - 1,
    retryDelay: seconds(settings.retryDelayMs),
    retryDelayMax: seconds(settings.maxRetryDelayMs),
    heartbeatSeconds: seconds(settings.takeoverMs),
    // Later than our own limit, which gives a better error.
    expireInSeconds: seconds(settings.timeoutMs) + 60,
  };
}

const queueOptions = (settings: Settings): object => ({
  ...limitsOf(settings),
  deadLetter: DEAD_LETTERS,
  retryBackoff: true,
  retentionSeconds: FIFTY_YEARS,
  deleteAfterSeconds: 1,
});

const listenerIn = (column: string): string => `substr(${column}, ${QUEUE_PREFIX.length + 1})`;
const epochMs = (time: string): string => `floor(extract(epoch from ${time}) * 1000)`;
const claimsOf = (jobs: Iterable<Job>): object[] =>
  Array.from(jobs, (job) => ({
    queue: QUEUE_PREFIX + job.listener,
    job: job.id,
    attempt: job.retryCount,
  }));
const CLAIMS = "json_to_recordset($1::text::json) as c (queue text, job uuid, attempt int)";
/** The cast keeps the planner from choosing an index on the state over the primary key. */
const IS_CLAIMED = "(j.state::text, j.retry_count) = ('active', c.attempt)";

/** Starts pg-boss if need be, and makes the queues that all listeners share. */
export async function openTables(boss: Boss): Promise<Tables> {
  await boss.start();
  await boss.createQueue(DEAD_LETTERS, { retentionSeconds: FIFTY_YEARS });
  await boss.createQueue(RECEIPTS, { deleteAfterSeconds: RECEIPT_SECONDS });
  // pg-boss keeps the name of its schema to itself, but shows it in the statements that it sends.
  let statement = "";
  const executeSql = (text: string) => (statement = text, Promise.resolve({ rows: [] }));
  await boss.findJobs(DEAD_LETTERS, { db: { executeSql } });
  const [, schema, table] = /\bFROM (.+)\.(\w+)\s+WHERE name = \$1/.exec(statement) ?? [];
  if (schema) return new Tables(boss, schema, `${schema}.${table}`, await clockOf(boss, schema));
  throw new Error("Cannot find the tables of this release of pg-boss. Install pg-boss 12.40");
}

/** A `TestClock` holds only for sessions that opt in, and the user's transactions have not. */
async function clockOf(boss: Boss, schema: string): Promise<string> {
  const [setting, now] = ["'pgboss.test_clock'", `${schema}.job_now()`];
  const text = `select 1 where current_setting(${setting}, true) = 'on'`;
  const { rows } = await whileStoring(() => boss.getDb().executeSql(text));
  if (!rows.length) return now;
  return `(select case when set_config(${setting}, 'on', true) = 'on' then ${now} end)`;
}

export class Tables {
  readonly #boss: Boss;
  readonly #schema: string;
  readonly #jobs: string;
  /** The start of the transaction, by the clock of pg-boss, which a test can set. */
  readonly #now: string;
  /** A text that changes whenever a subscription is added or removed. */
  readonly #version: string;

  constructor(boss: Boss, schema: string, jobs: string, now: string) {
    this.#boss = boss;
    this.#schema = schema;
    this.#jobs = jobs;
    this.#now = now;
    this.#version = `
      select coalesce(sum(hashtextextended(name || event || extract(epoch from created_on), 0)), 0)
        ::text as version
      from ${schema}.subscription where ${OURS}`;
  }

  /** Each row of the statement is one column `json`. Values that are not text are sent as JSON. */
  async #query<Row>(text: string, values: unknown[], db?: Executor): Promise<Row[]> {
    const texts = values.map((value) => typeof value === "string" ? value : JSON.stringify(value));
    const { rows } = await whileStoring(() => (db ?? this.#boss.getDb()).executeSql(text, texts));
    return rows.map((row) => JSON.parse((row as { json: string }).json));
  }

  async #value<Value>(text: string, values: unknown[], db?: Executor): Promise<Value> {
    return (await this.#query<Value>(text, values, db))[0]!;
  }

  /** Tells this database and schema from any other. */
  identity(db?: Executor): Promise<string> {
    const text = `
      select to_json(tableoid::text || ' ' || extract(epoch from created_on))::text as json
      from ${this.#schema}.queue where name = '${DEAD_LETTERS}'`;
    return this.#value(text, [], db);
  }

  isReadOnly(db: Executor): Promise<boolean> {
    const text = "select (current_setting('transaction_read_only') = 'on')::text as json";
    return this.#value(text, [], db);
  }

  // Subscriptions

  /** The rows come newest first, and only if the version is not `known`. */
  subscriptions(
    known: string,
    db?: Executor,
  ): Promise<{ version: string; rows: SubscriptionRow[] | null }> {
    const text = `
      select json_build_object('version', version, 'rows', case when version <> $1::text then array(
        select json_build_object('listener', ${listenerIn("name")}, 'event', event)
        from ${this.#schema}.subscription where ${OURS} order by created_on desc
      ) end)::text as json
      from (${this.#version}) v`;
    return this.#value(text, [known], db);
  }

  /** Tells whether it is new. `updated_on` says when a worker last had it, so it starts in the past. */
  async subscribe({ listener, event }: SubscriptionRow, settings: Settings): Promise<boolean> {
    const queue = QUEUE_PREFIX + listener;
    await whileStoring(() => this.#boss.createQueue(queue, queueOptions(settings)));
    const text = `
      insert into ${this.#schema}.subscription (name, event, updated_on)
      values ($1::text, $2::text, 'epoch') on conflict do nothing returning 'true'::text as json`;
    return (await this.#query(text, [queue, event])).length > 0;
  }

  /** Brings a queue from an earlier deployment in line with the settings. */
  updateQueue(listener: string, settings: Settings): Promise<unknown> {
    return this.#boss.updateQueue(QUEUE_PREFIX + listener, queueOptions(settings));
  }

  /** Removes the version `event`, or else all. */
  async unsubscribe(listener: string, event = ""): Promise<boolean> {
    const text = `
      delete from ${this.#schema}.subscription
      where name = $1::text and ${OURS} and $2::text in ('', event)
      returning 'true'::text as json`;
    return (await this.#query(text, [QUEUE_PREFIX + listener, event])).length > 0;
  }

  /**
   * Says that a worker has these subscriptions, and removes the other versions of each that no
   * worker has any more. A newer one gets longer, since its deployment may only be slow to come up.
   * One that was removed in this way comes back, and one that was unsubscribed does not.
   *
   * It also frees the key of a dead letter that somebody has deleted by other means than `discard`.
   */
  async renew(rows: readonly SubscriptionRow[]): Promise<void> {
    const table = `${this.#schema}.subscription`;
    const text = `
      with mine as (
        select '${QUEUE_PREFIX}' || listener as queue, event as description
        from json_to_recordset($1::text::json) as m (listener text, event text)
      ), renewed as (
        insert into ${table} (name, event)
        select queue, description from mine
        where exists (select from ${table} where name = queue and ${OURS}) order by queue
        on conflict (event, name) do update set updated_on = now()
        returning name as queue, event as description, created_on as since
      ), outdated as (
        delete from ${table} using renewed
        where name = queue and event <> description and ${OURS}
          and greatest(created_on, updated_on) < now() -
            case when created_on < since then interval '1 minute' else interval '1 hour' end
      )
      delete from ${this.#jobs} j
      where name = any(array(select queue from mine)) and state = 'failed' and not exists (
        select from ${this.#jobs}
        where source_root_id = coalesce(j.source_root_id, j.id) and source_id = j.id
      )`;
    await this.#query(text, [rows]);
  }

  /** The names that have events waiting, and that no worker has renewed lately. */
  orphans(): Promise<{ listener: string; since: number }[]> {
    const text = `
      select json_build_object('listener', ${listenerIn("q.name")}, 'since', since)::text as json
      from ${this.#schema}.queue q, lateral (
        select ${epochMs("created_on")} as since from ${this.#jobs}
        where name = q.name and ${WAITING} order by created_on limit 1
      ) oldest
      where q.name like '${QUEUE_PREFIX}%' and not exists (
        select from ${this.#schema}.subscription
        where name = q.name and updated_on > now() - interval '1 minute'
      ) order by q.name`;
    return this.#query(text, []);
  }

  // Publishing

  /**
   * Stores the events if the subscriptions still have this version, and says whether they have. A
   * job that is stored already is left as it is.
   *
   * The order of a key is that of `created_on`, so that is kept rising even if the clock is not.
   * A failed job holds its key, so pg-boss must not sweep it up.
   *
   * Inside the user's transaction it notifies nobody: NOTIFY would have all commits take turns.
   */
  insert(events: readonly NewEvent[], version: string, db?: Executor): Promise<boolean> {
    const hasKeys = events.some(({ jobs }) => jobs.some(({ key }) => key !== undefined));
    const lastOfKey = `(
      select max(created_on) from ${this.#jobs}
      where name = q.name and singleton_key = j.key and ${WAITING}
    )`;
    const notify = `and (
      select count(pg_notify('${CHANNEL}', ${listenerIn("name")})) >= 0
      from stored where start_after <= ${this.#now}
    )`;
    const text = `
      with now as materialized (
        select version = $2::text as is_current, ${this.#now} + (clock_timestamp() - now()) as clock
        from (${this.#version}) v
      ), stored as (
        insert into ${this.#jobs} (
          id, name, data, singleton_key, policy, deletion_seconds, created_on, start_after,
          keep_until, retry_limit, retry_delay, retry_backoff, retry_delay_max, expire_seconds,
          heartbeat_seconds, dead_letter
        )
        select (j.envelope->>'id')::uuid, q.name, j.envelope || jsonb_build_object('body', e.body),
          j.key, case when j.key is null then q.policy else 'key_strict_fifo' end,
          case when j.key is null then q.deletion_seconds else 0 end,
          ${hasKeys ? `greatest(clock, ${lastOfKey})` : "clock"} + e.n * interval '1 microsecond',
          coalesce(clock + j."delayMs" * interval '1 millisecond', ${this.#now}),
          clock + q.retention_seconds * interval '1 second', q.retry_limit, q.retry_delay,
          q.retry_backoff, q.retry_delay_max, q.expire_seconds, q.heartbeat_seconds, q.dead_letter
        from now,
          rows from (json_to_recordset($1::text::json) as (body text, jobs json))
            with ordinality as e (body, jobs, n),
          json_to_recordset(e.jobs) as j (envelope jsonb, key text, "delayMs" float8),
          lateral (
            select * from ${this.#schema}.queue
            where name = '${QUEUE_PREFIX}' || (j.envelope->>'listener') offset 0
          ) q
        where is_current
        on conflict do nothing returning name, start_after
      )
      select (is_current ${db ? "" : notify})::text as json from now`;
    return this.#value(text, [events, version], db);
  }

  async notify(listeners: readonly string[]): Promise<void> {
    const text = `
      select count(pg_notify('${CHANNEL}', listener))::text as json
      from json_array_elements_text($1::text::json) as listener`;
    await this.#query(text, [listeners]);
  }

  // Delivering

  /** Retries first, and then new jobs, each by the time that they came due. */
  #due(queue: string, columns: string, rest: string): string {
    return `
      select d.* from unnest('{retry,created}'::${this.#schema}.job_state[]) as wanted, lateral (
        select ${columns} from ${this.#jobs}
        where name = ${queue} and state = wanted and ${LIVE} and blocked = false
          and start_after <= ${this.#now} ${rest}
      ) d`;
  }

  /** Which of these listeners have a job that is due, and whether any of their jobs has a key. */
  poll(listeners: readonly string[]): Promise<{ listener: string; hasKeys: boolean }[]> {
    const queue = `'${QUEUE_PREFIX}' || listener`;
    const text = `
      select json_build_object('listener', listener, 'hasKeys', (
        select singleton_key from ${this.#jobs}
        where name = ${queue} and ${WAITING} and singleton_key is not null
        order by singleton_key limit 1
      ) is not null)::text as json
      from json_array_elements_text($1::text::json) as listener,
        lateral (${this.#due(queue, "1", "order by start_after limit 1")} limit 1) due`;
    return this.#query(text, [listeners]);
  }

  /**
   * The jobs that are next in their keys, and those with no key. It looks at the keys of the oldest
   * due jobs, and only if those are many at all other keys, with one index lookup for each. So
   * neither a long line behind one key nor many delayed jobs make it slow.
   */
  #heads(queue: string, limit: number): string {
    const keyAfter = (key: string): string =>
      `(
      select singleton_key from ${this.#jobs}
      where name = ${queue} and ${WAITING} and singleton_key > ${key} order by singleton_key limit 1
    )`;
    const size = WINDOW + limit;
    const columns = "id, singleton_key as key, start_after";
    return `
      with recursive oldest as materialized (
        ${this.#due(queue, columns, `order by start_after limit ${size}`)} limit ${size}
      ), keys (key) as (
        select ${keyAfter("''")} where (select count(*) from oldest) = ${size}
        union all
        select ${keyAfter("keys.key")} from keys where key is not null
      )
      select head.id from (
        (
          select case when key is null then id end as id, key from oldest
          group by 1, 2 order by min(start_after)
        )
        union all
        select null, key from keys where key not in (select key from oldest where key is not null)
      ) candidate, lateral (
        select id from ${this.#jobs}
        where name = ${queue} and id = coalesce(
          candidate.id,
          (
            select id from ${this.#jobs}
            where name = ${queue} and singleton_key = candidate.key and ${HOLDS_KEY}
          ),
          (
            select id from ${this.#jobs}
            where name = ${queue} and singleton_key = candidate.key and ${WAITING}
            order by singleton_key, created_on limit 1
          )
        ) and state::text in ('created', 'retry') and start_after <= ${this.#now}
        for update skip locked
      ) head`;
  }

  /**
   * Claims up to `limit` jobs, and gives them the limits of this worker. Without `withKeys` it takes
   * only jobs that have no key, by a statement that is quicker to plan. It fails with a unique
   * violation if another worker takes a job of the same key in the same moment.
   *
   * A claim without keys does not wait for the disk. If the server's crash forgets it, the event is
   * delivered again, as it is after a worker's.
   */
  claim(
    listener: string,
    settings: Settings,
    limit: number,
    { withKeys, withReceipts }: { withKeys: boolean; withReceipts: boolean },
  ): Promise<Job[]> {
    const limits = limitsOf(settings);
    const queue = "$1::text";
    // Without a limit of its own, the planner would sort the whole backlog.
    const keyless = `and singleton_key is null
      order by start_after limit ${limit} for update skip locked`;
    const receipt = `, 'hasReceipt', (
      select true from ${this.#jobs} where name = '${RECEIPTS}' and id = ${deliveryIdOf("j")}
    )`;
    const text = `
      update ${this.#jobs} j set
        state = 'active', started_on = ${this.#now}, heartbeat_on = ${this.#now},
        retry_count = retry_count + (started_on is not null)::int,
        policy = case when singleton_key is null then policy else 'key_strict_fifo' end,
        deletion_seconds = case when singleton_key is null then deletion_seconds else 0 end,
        retry_limit = ${limits.retryLimit}, retry_delay = ${limits.retryDelay},
        retry_delay_max = ${limits.retryDelayMax}, expire_seconds = ${limits.expireInSeconds},
        heartbeat_seconds = ${limits.heartbeatSeconds}
      where ${
      isOneOf(
        queue,
        `array(
        ${withKeys ? this.#heads(queue, limit) : this.#due(queue, "id", keyless)}
        where (select paused_on from ${this.#schema}.queue where name = ${queue}) is null
        limit ${limit}
      )`,
      )
    }
      returning json_build_object(
        'listener', ${listenerIn("name")}, 'id', id, 'retryCount', retry_count, 'data', data,
        'key', singleton_key ${withKeys || withReceipts ? receipt : ""}
      )::text as json ${withKeys ? "" : ", set_config('synchronous_commit', 'off', true)"}`;
    return this.#query(text, [QUEUE_PREFIX + listener]);
  }

  /** A job that is locked is about to end, and waiting for it could deadlock. */
  async heartbeat(jobs: Iterable<Job>): Promise<void> {
    const text = `
      update ${this.#jobs} set heartbeat_on = ${this.#now}
      where ctid = any(array(
        select j.ctid from ${CLAIMS}, lateral (
          select ctid from ${this.#jobs} j
          where name = c.queue and id = c.job and ${IS_CLAIMED} for update skip locked
        ) j
      ))`;
    await this.#query(text, [claimsOf(jobs)]);
  }

  #insertReceipts(ids: string): string {
    return `
      insert into ${this.#jobs} (id, name, state, completed_on, deletion_seconds)
      select id, '${RECEIPTS}', 'completed', ${this.#now}, ${RECEIPT_SECONDS} from (${ids}) r
      where id is not null on conflict do nothing`;
  }

  /**
   * Deletes one listener's delivered jobs. One with a key leaves a receipt: a publisher that lost
   * its connection may store it again, and it would then come after later ones. A job that another
   * worker has taken over is left to that one, or the next in its key would run beside it.
   */
  async remove(jobs: readonly Job[]): Promise<void> {
    const ids = "array(select json_object_keys($2::text::json)::uuid)";
    let text = `
      delete from ${this.#jobs} j where ${isOneOf("$1::text", ids)}
        and (state::text <> 'active' or retry_count::text = $2::text::jsonb->>id::text)`;
    if (jobs.some(({ key }) => key !== null)) {
      text = `with gone as (${text} returning ${deliveryIdOf("j")} as id)
        ${this.#insertReceipts("select id from gone")}`;
    }
    const attempts = Object.fromEntries(jobs.map(({ id, retryCount }) => [id, retryCount]));
    await this.#query(text, [QUEUE_PREFIX + jobs[0]!.listener, attempts]);
  }

  /**
   * Ends a delivery in the listener's transaction, unless another attempt has. The receipt decides.
   * Above "read committed" the job stays for `remove`, as a heartbeat would make its deletion fail.
   */
  async finish(job: Job, deliveryId: string, db: Executor): Promise<boolean> {
    const text = `
      with gone as (
        delete from ${this.#jobs} where name = $1::text and id = $2::text::uuid
          and current_setting('transaction_isolation') = 'read committed'
        returning id
      )
      ${this.#insertReceipts("select $3::text::uuid as id, (select id from gone) as locked_first")}
      returning 'true'::text as json`;
    const values = [QUEUE_PREFIX + job.listener, job.id, deliveryId];
    return (await this.#query(text, values, db)).length > 0;
  }

  async #updateClaimed(job: Job, changes: string): Promise<void> {
    const text = `
      update ${this.#jobs} j set ${changes} from ${CLAIMS}
      where name = c.queue and id = c.job and ${IS_CLAIMED}`;
    await this.#query(text, [claimsOf([job])]);
  }

  /** Leaves a job to another worker for a moment. It does not count as an attempt. */
  putBack(job: Job): Promise<void> {
    const later = `${this.#now} + interval '1 second'`;
    return this.#updateClaimed(job, `state = 'retry', started_on = null, start_after = ${later}`);
  }

  /** Has pg-boss schedule the next attempt, or make a dead letter. */
  async fail(job: Job, output: object, isFinal: boolean): Promise<void> {
    if (isFinal) await this.#updateClaimed(job, "retry_limit = retry_count");
    const { listener, id, retryCount } = job;
    await whileStoring(() => this.#boss.fail(QUEUE_PREFIX + listener, { id, retryCount }, output));
  }

  /** For tests: the jobs whose tag starts with `prefix`. A dead letter stands for its failed job. */
  tagged(
    prefix: string,
  ): Promise<{ tag: string; listener: string; output: unknown; isDelayed: boolean }[]> {
    const text = `
      select json_build_object(
        'tag', data->>'tag', 'listener', data->>'listener', 'isDelayed',
        state = 'created' and start_after > ${this.#now},
        'output', case when state <> 'active' then coalesce(source_output, output) end
      )::text as json
      from ${this.#jobs} where starts_with(data->>'tag', $1::text) and state <= 'active'`;
    return this.#query(text, [prefix]);
  }

  // Dead letters

  /** In order of time and id. `position` stands in for that of `after`, if that letter is gone. */
  letters(
    query: { listener?: string; after?: string; position?: string; limit: number },
  ): Promise<Letter[]> {
    const text = `
      select json_build_object(
        'id', id, 'listener', ${listenerIn("source_name")}, 'retryCount', source_retry_count,
        'time', ${epochMs("created_on")}, 'position', created_on, 'output', source_output,
        'data', data, 'key', singleton_key
      )::text as json
      from ${this.#jobs},
        json_to_record($1::text::json) as q (listener text, after uuid, position timestamptz)
      where name = '${DEAD_LETTERS}' and ${WAITING}
        and (q.listener is null or source_name = '${QUEUE_PREFIX}' || q.listener)
        and (q.after is null or (created_on, id) > (coalesce(
          (select created_on from ${this.#jobs} where name = '${DEAD_LETTERS}' and id = q.after),
          q.position, '-infinity'
        ), q.after))
      order by created_on, id limit ${query.limit}`;
    return this.#query(text, [query]);
  }

  /** Deletes letters, and the failed jobs that hold their keys and a copy of their payloads. */
  #takeLetters(condition: string): string {
    return `
      letters as (
        delete from ${this.#jobs} l
        using json_to_record($1::text::json) as q (listener text, ids uuid[])
        where name = '${DEAD_LETTERS}' and ${WAITING} and ${condition}
          and (q.listener is null or source_name = '${QUEUE_PREFIX}' || q.listener)
          and (q.ids is null or id in (select unnest(q.ids)))
        returning l.*
      ), failed as (
        delete from ${this.#jobs} j using letters l
        where j.name = l.source_name and j.id = l.source_id and j.state = 'failed'
      )`;
  }

  /** Each job gets its first `created_on` back, and so its place in its key. */
  redrive(selection: { listener?: string; ids?: readonly string[] }): Promise<string[]> {
    const queues = `${this.#schema}.queue`;
    const text = `
      with ${this.#takeLetters(`source_name in (select name from ${queues})`)}
      insert into ${this.#jobs} (
        name, data, singleton_key, policy, created_on, start_after, keep_until, deletion_seconds,
        retry_limit, retry_delay, retry_backoff, retry_delay_max, expire_seconds, heartbeat_seconds,
        dead_letter
      )
      select q.name, l.data, l.singleton_key,
        case when l.singleton_key is null then q.policy else 'key_strict_fifo' end,
        coalesce(l.source_created_on, l.created_on), ${this.#now}, l.keep_until, q.deletion_seconds,
        q.retry_limit, q.retry_delay, q.retry_backoff, q.retry_delay_max, q.expire_seconds,
        q.heartbeat_seconds, q.dead_letter
      from letters l join ${queues} q on q.name = l.source_name
      returning to_json(${listenerIn("name")})::text as json`;
    return this.#query(text, [selection]);
  }

  /** Like `redrive`, it gives the listener's name for each letter. */
  discard(ids: readonly string[]): Promise<string[]> {
    const text = `
      with ${this.#takeLetters("true")}
      select to_json(coalesce(${listenerIn("source_name")}, ''))::text as json from letters`;
    return this.#query(text, [{ ids }]);
  }
}

const isOneOf = (queue: string, ids: string): string => `name = ${queue} and id = any(${ids})`;

/** The id in a job's envelope, which outlasts a redrive. A damaged job has none. */
const deliveryIdOf = (job: string): string =>
  `substring(${job}.data->>'id' from '^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$')::uuid`;
