import { errors } from "./errors.ts";
import { passwordHashOf } from "./password.ts";
import type { StudentRepository } from "./student-repository.ts";
import type { Application, Changes, Edit, Page, Search, Student } from "./student.ts";

/** What the school does. Checks, transactions, logs, mail and history are added in weave.ts. */
export class StudentService {
  readonly #repository: StudentRepository;

  constructor(repository: StudentRepository) {
    this.#repository = repository;
  }

  async enrol(student: Application): Promise<Student> {
    return this.#repository.insert(await withHash(student));
  }

  async enrolAll(students: Application[]): Promise<Student[]> {
    return this.#repository.insertAll(await Promise.all(students.map(withHash)));
  }

  async get(id: number): Promise<Student> {
    return found(id, await this.#repository.find(id));
  }

  async list(search: Search): Promise<Page> {
    return this.#repository.search(search);
  }

  async update(id: number, student: Changes): Promise<Student> {
    return this.#change(id, student);
  }

  async updateAll(students: Edit[]): Promise<Student[]> {
    const updated = [];
    for (const student of students) updated.push(await this.#change(student.id, student));
    return updated;
  }

  async remove(id: number): Promise<Student> {
    return found(id, await this.#repository.delete(id));
  }

  async #change(id: number, student: Changes): Promise<Student> {
    const { name, email, age } = student;
    const passwordHash = await passwordHashOf(student);
    return found(id, await this.#repository.update(id, { name, email, age, passwordHash }));
  }
}

async function withHash(student: Application) {
  const { password: _, ...details } = student;
  return { ...details, passwordHash: await passwordHashOf(student) };
}

function found(id: number, student: Student | undefined): Student {
  if (!student) throw new errors.NoSuchStudent(id);
  return student;
}
