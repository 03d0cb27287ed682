// The audit trail of the students: what goes into it, how it is shown, and how a student leaves it.
import { advise } from "callweave";
import { auditCalls, auditChanges, type AuditSubjectSource, formatRecords } from "callweave/audit";
import type { Database } from "./database.ts";
import { errors } from "./errors.ts";
import type { StudentRepository } from "./student-repository.ts";
import type { StudentService } from "./student-service.ts";
import type { Student } from "./student.ts";

/** The email names a person too, since an enrolment that fails has no id. */
function subjectsOf({ args, result }: AuditSubjectSource): string[] {
  const student = result as Student | undefined;
  const id = typeof args[0] === "number" ? args[0] : student?.id;
  const { email } = student ?? args.at(-1) as Partial<Student>;
  return [...id ? [`student:${id}`] : [], ...email ? [`email:${email}`] : []];
}

/** On the repository, so that each student of a batch has a record that can be erased by itself. */
export function auditStudents(repository: StudentRepository, { audit, query }: Database): void {
  async function read(id: number | undefined) {
    // The lock keeps another request's edit from coming between the two reads.
    const sql = `select name, email, age, password_hash as password
      from students where id = $1::bigint for update`;
    return id === undefined ? undefined : (await query(sql, [id]))[0];
  }
  auditCalls(repository, {
    store: audit,
    pointcut: ["insert", "update", "delete"],
    subject: subjectsOf,
  });
  advise(repository, auditChanges({ pointcut: "insert", read: ({ result }) => read(result?.id) }));
  advise(
    repository,
    auditChanges({ pointcut: ["update", "delete"], read: ({ args }) => read(args[0]) }),
  );
}

export type History = ReturnType<typeof createHistory>;

export function createHistory(students: StudentService, { audit }: Database) {
  const latest = (subject?: string) => audit.query({ subject, sort: "-sequence", limit: 1000 });
  return {
    /** The latest records of one student, or with no `id` of the whole school. */
    async show(id: number | undefined, format: "html" | "csv"): Promise<string> {
      const { records, total } = await latest(id === undefined ? id : `student:${id}`);
      if (id !== undefined && total === 0) throw new errors.NoSuchStudent(id);
      const whose = id === undefined ? "the school" : `student ${id}`;
      const part = records.length < total ? ` (the latest ${records.length} of ${total})` : "";
      return formatRecords(records, format, { title: `History of ${whose}${part}` });
    },

    /** Removes a student who is still enrolled, and erases their records. It may be repeated. */
    async erase(id: number): Promise<{ erased: number }> {
      await students.get(id).then(() => students.remove(id)).catch((error) => {
        if (!(error instanceof errors.NoSuchStudent)) throw error;
      });
      const { records } = await latest(`student:${id}`);
      const removal = records.find(({ method, rolledBack }) => method === "delete" && !rolledBack);
      const emails = removal?.subjects?.filter((subject) => subject.startsWith("email:")) ?? [];
      let erased = 0;
      // The id goes last, since only its records lead to the email.
      for (const subject of [...emails, `student:${id}`]) {
        erased += (await audit.erase({ subject })).erased;
      }
      return { erased };
    },
  };
}
