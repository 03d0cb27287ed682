import { PGlite } from "@electric-sql/pglite";

export const database = new PGlite();

export async function query<Row>(text: string, values: unknown[] = []): Promise<Row[]> {
  return (await connection().query<Row>(text, values)).rows;
}

function connection(): Pick<PGlite, "query"> {
  return database;
}
