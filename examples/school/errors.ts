import { defineErrors } from "callweave/http";

export const errors = defineErrors({
  NoSuchStudent: {
    code: 1001,
    status: 404,
    message: (id: number) => `There is no student ${id}`,
  },
  EmailTaken: {
    code: 1002,
    status: 409,
    message: (email: string) => `A student with the email ${email} is enrolled already`,
  },
});
