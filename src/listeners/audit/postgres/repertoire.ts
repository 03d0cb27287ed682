// A database in LATIN1 or another legacy encoding refuses a whole statement for one character that it
// cannot hold. Only such characters are escaped, so the rows that it holds already stay right.
import { Buffer } from "node:buffer";
import { type AuditDatabase, inTransaction, select } from "./database.ts";

/** Gives a text with `escape` applied to each character that the database cannot hold. */
export type Fit = (text: string, escape: (character: string) => string) => string;

/** Gives a {@link Fit} that knows the characters of these texts. It escapes any other. */
export type Repertoire = (texts: (string | undefined)[]) => Promise<Fit>;

const BEYOND_ASCII = /[^\p{ASCII}]/gu;
const [HELD, NOT_HELD] = [1, 2];

/** Which of the characters come back from the database as they went in. */
function findHeld(database: AuditDatabase, characters: string[]): Promise<Set<string>> {
  return inTransaction(database, async (session) => {
    const hex = characters.map((character) => Buffer.from(character).toString("hex"));
    await session.query("select set_config('callweave.characters', $1, true)", [hex.join()]);
    await session.query(`do $$
      declare hex text; held text[] := '{}';
      begin
        foreach hex in array string_to_array(current_setting('callweave.characters'), ',') loop
          begin
            if convert_to(convert_from(decode(hex, 'hex'), 'UTF8'), 'UTF8') = decode(hex, 'hex') then
              held := held || hex;
            end if;
          exception when data_exception then null;
          end;
        end loop;
        perform set_config('callweave.characters', array_to_string(held, ','), true);
      end $$`);
    const [row] = await select(session, "select current_setting('callweave.characters') as held");
    return new Set(row?.held?.split(",").map((hex) => Buffer.from(hex, "hex").toString()));
  });
}

export async function openRepertoire(database: AuditDatabase): Promise<Repertoire> {
  const [row] = await select(database, "select current_setting('server_encoding') as encoding");
  if (row?.encoding === "UTF8") return async () => (text) => text;

  const known = new Uint8Array(0x110000);
  const knownOf = (character: string) => known[character.codePointAt(0)!];
  const fit: Fit = (text, escape) =>
    text.replace(BEYOND_ASCII, (one) => knownOf(one) === HELD ? one : escape(one));

  return async (texts) => {
    // U+FFFD stands for what no encoding holds.
    const characters = new Set(["\ufffd", ...texts].join("").match(BEYOND_ASCII));
    const unknown = [...characters].filter((character) => !knownOf(character));
    const held = unknown.length ? await findHeld(database, unknown) : undefined;
    for (const one of unknown) known[one.codePointAt(0)!] = held?.has(one) ? HELD : NOT_HELD;
    return fit;
  };
}
