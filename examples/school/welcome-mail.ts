import { html, type Mail } from "callweave/mail";
import type { Student } from "./student.ts";

export const welcomeMail = ({ id, name, email }: Student): Mail => ({
  to: email,
  subject: "Welcome to the school",
  html: html`<p>Hello ${name}, you are enrolled as student ${id}.</p>`,
});
