import { advise, aspect, type Call, createBus } from "callweave";
import { auditChanges, createAuditMemory, formatRecords } from "callweave/audit";
import { expectType } from "./assert.ts";

class Invoices {
  async create(customer: string) {
    return { id: 1, customer };
  }
  async updateLine(id: number, price: number) {
    return id + price;
  }
}
declare function find(id: number): Promise<object | undefined>;

const invoices = aspect(new Invoices());
advise(invoices, auditChanges({ pointcut: "update*", read: ({ args }) => find(args[0]) }));
advise(
  invoices,
  auditChanges({
    pointcut: "create",
    read({ args, result }) {
      expectType<string>()(args[0]);
      expectType<{ id: number; customer: string } | undefined>()(result);
    },
  }),
);
// @ts-expect-error: the argument is a string.
advise(invoices, auditChanges({ pointcut: "create", read: ({ args }) => find(args[0]) }));
// @ts-expect-error: there is no default pointcut.
auditChanges({ read: () => 1 });

// Where no object is known, the arguments are unknown until they are declared.
const anywhere = auditChanges({
  pointcut: "update*",
  read: ({ args }) => expectType<unknown[]>()(args),
});
advise(createBus(), anywhere);
advise(invoices, anywhere);
advise(
  createBus(),
  auditChanges({ pointcut: "update*", read: ({ args }) => expectType<unknown[]>()(args) }),
);
aspect(new Invoices(), {
  use: [
    anywhere,
    auditChanges({ pointcut: "update*", read: ({ args }) => expectType<unknown[]>()(args) }),
    auditChanges({
      pointcut: "update*",
      read: ({ args }: Call<object, string, [number]>) => find(args[0]),
    }),
  ],
});

const { records } = await createAuditMemory().query();
expectType<string>()(formatRecords(records, "html", { title: "Invoice 42" }));
// @ts-expect-error: there is no such format.
formatRecords(records, "pdf");
