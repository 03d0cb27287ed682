import type { Query } from "./database.ts";
import { errors } from "./errors.ts";
import type { Page, Search, Student } from "./student.ts";

type Row = Omit<Student, "id"> & { passwordHash?: string };

/** The hash is never read back, so it cannot reach a response. */
const columns = "id, name, email, age";

export class StudentRepository {
  readonly #query: Query;

  constructor(query: Query) {
    this.#query = query;
  }

  async createTable(): Promise<void> {
    await this.#query(`create table if not exists students (
      id integer generated always as identity primary key,
      name text not null,
      email text not null constraint students_email_key unique,
      age integer not null,
      password_hash text not null
    )`);
  }

  async insert(row: Required<Row>): Promise<Student> {
    const { name, email, age, passwordHash } = row;
    const [student] = await this.#query<Student>(
      `insert into students (name, email, age, password_hash) values ($1, $2, $3, $4)
       returning ${columns}`,
      [name, email, age, passwordHash],
    ).catch(asEmailTaken(email));
    return student!;
  }

  async insertAll(rows: Required<Row>[]): Promise<Student[]> {
    const students = [];
    for (const row of rows) students.push(await this.insert(row));
    return students;
  }

  async update(id: number, row: Row): Promise<Student | undefined> {
    const { name, email, age, passwordHash } = row;
    const [student] = await this.#query<Student>(
      `update students set name = $2, email = $3, age = $4, password_hash = coalesce($5, password_hash)
       where id = $1::bigint returning ${columns}`,
      [id, name, email, age, passwordHash],
    ).catch(asEmailTaken(email));
    return student;
  }

  async delete(id: number): Promise<Student | undefined> {
    const sql = `delete from students where id = $1::bigint returning ${columns}`;
    return (await this.#query<Student>(sql, [id]))[0];
  }

  async find(id: number): Promise<Student | undefined> {
    const sql = `select ${columns} from students where id = $1::bigint`;
    return (await this.#query<Student>(sql, [id]))[0];
  }

  async search(search: Search): Promise<Page> {
    const { name = "", email = "", minAge, maxAge, sort = "id", page = 1, size = 20 } = search;
    // Unlike `like`, `strpos` gives `%` and `_` no meaning.
    const matching = `from students
      where strpos(lower(name), lower($1)) > 0 and strpos(email, lower($2)) > 0
      and age between coalesce($3, age) and coalesce($4, age)`;
    const filters = [name, email, minAge, maxAge];
    const items = await this.#query<Student>(
      `select ${columns} ${matching} order by ${orderBy(sort)}, id limit $5 offset $6`,
      [...filters, size, (page - 1) * size],
    );
    const [count] = await this.#query<Pick<Page, "total">>(
      `select count(*)::int total ${matching}`,
      filters,
    );
    return { items, total: count!.total, page, size };
  }
}

/** A column cannot be a parameter, so it is taken from our own list. */
function orderBy(sort: string): string {
  const column = ["name", "email", "age"].find((each) => sort.endsWith(each)) ?? "id";
  return `${column} ${sort.startsWith("-") ? "desc" : "asc"}`;
}

/** The constraint decides, since a look beforehand would lose a race. */
const asEmailTaken = (email: string) => (error: { constraint?: string }): never => {
  throw error.constraint === "students_email_key" ? new errors.EmailTaken(email) : error;
};
