// All that is not the school's own business is attached here.
import { advise, afterReturning, around, aspect, type Bus } from "callweave";
import { validate, withPolicy } from "callweave/aspects";
import type { Durable } from "callweave/durable";
import { logCalls, type Logger } from "callweave/log";
import type { Mailer } from "callweave/mail";
import { transactional } from "callweave/transactions";
import { handleWhen, retry } from "cockatiel";
import type { Database } from "./database.ts";
import { auditStudents } from "./history.ts";
import { passwordHashOf } from "./password.ts";
import * as schemas from "./schemas.ts";
import { StudentRepository } from "./student-repository.ts";
import { StudentService } from "./student-service.ts";
import type { Changes, Student } from "./student.ts";
import { welcomeMail } from "./welcome-mail.ts";

export interface Events {
  "student.enrolled": Student;
}

interface Parts {
  bus: Bus<Events>;
  durable: Durable<Events>;
  database: Database;
  mailer: Mailer;
  logger?: Logger;
}

const writes = ["enrol", "enrolAll", "update", "updateAll", "remove"];
const isDeadlock = (error: Error) => "code" in error && error.code === "40P01";

export function weave({ bus, durable, database, mailer, logger }: Parts): StudentService {
  // In place, so that the calls which insertAll makes to insert are advised too.
  const repository = aspect(new StudentRepository(database.query), {
    name: "Student",
    inPlace: true,
    bus,
  });
  // The event is stored in the row's transaction: a commit sends the mail, and a rollback never.
  afterReturning(repository, "insert", (_, student) => bus.publish("student.enrolled", student));
  durable.on("student.enrolled", mailer.listener(welcomeMail), { name: "welcome-mail" });
  auditStudents(repository, database);

  const students = aspect(new StudentService(repository), { bus });
  advise(students, validate({ pointcut: "enrol", args: [schemas.application] }));
  advise(students, validate({ pointcut: "enrolAll", args: [schemas.batch] }));
  advise(students, validate({ pointcut: "update", args: [schemas.id, schemas.changes] }));
  advise(students, validate({ pointcut: "updateAll", args: [schemas.edits] }));
  advise(students, validate({ pointcut: ["get", "remove"], args: [schemas.id] }));
  advise(students, validate({ pointcut: "list", args: [schemas.search] }));

  // Hashing is slow, so it is done before the transaction takes a connection.
  around(students, ["enrol", "enrolAll", "update", "updateAll"], async ({ args }, proceed) => {
    const forms = [args.at(-1) as Changes | Changes[]].flat();
    await Promise.all(forms.map((form) => passwordHashOf(form)));
    return proceed();
  });

  // Two batches can wait for each other's rows. The retry is outside, and so begins anew.
  const again = retry(handleWhen(isDeadlock), { maxAttempts: 3 });
  advise(students, withPolicy(again, { pointcut: ["enrolAll", "updateAll"] }));
  advise(students, transactional(database.runner, { pointcut: writes }));

  logCalls(students, { pointcut: writes, logger });
  return students;
}
