import { randomBytes, scrypt } from "node:crypto";

export const cost = { N: 2 ** 15, r: 8, p: 1, maxmem: 2 ** 26 };

/** The hash names its cost, so that the cost can be raised later. */
function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString("base64url");
  return new Promise((resolve, reject) => {
    scrypt(password.normalize("NFKC"), salt, 32, cost, (error, key) => {
      if (error) reject(error);
      else resolve(["scrypt", cost.N, cost.r, cost.p, salt, key.toString("base64url")].join("$"));
    });
  });
}

const hashes = new WeakMap<object, Promise<string>>();

/** The hash of a form's password, if it has one. It is worked out once, however often it is asked for. */
export function passwordHashOf(form: { password: string }): Promise<string>;
export function passwordHashOf(form: { password?: string }): Promise<string> | undefined;
export function passwordHashOf(form: { password?: string }): Promise<string> | undefined {
  if (form.password !== undefined && !hashes.has(form)) {
    hashes.set(form, hashPassword(form.password));
  }
  return hashes.get(form);
}
