"use client";
import { useActionState } from "react";
import { register } from "./actions";

export default function Page() {
  const [problem, action] = useActionState(register, "");
  return (
    <form action={action}>
      <input name="email" placeholder="Email" />
      <input name="token" placeholder="Invitation" />
      <button type="submit">Register</button>
      <p role="alert">{problem}</p>
    </form>
  );
}
