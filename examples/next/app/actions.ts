"use server";
import { asResult } from "callweave/aspects";
import { withContext } from "callweave/context";
import { headers } from "next/headers";
import { redirect } from "next/navigation";
import { after } from "next/server";
import { bus } from "../lib/shared";
import { users } from "../lib/users";

export async function register(_problem: string, form: FormData): Promise<string> {
  // A serverless host would otherwise freeze the listeners with the response.
  after(() => bus.drain());
  // A real app would look the session up.
  const actor = (await headers()).get("x-user") ?? undefined;
  const result = await withContext(
    { requestId: crypto.randomUUID(), actor },
    () => asResult(users).register(String(form.get("email")), String(form.get("token"))),
  );
  // Next.js hides the message of an error that an action throws.
  if (!result.ok) return result.error.message;
  redirect(`/users/${encodeURIComponent(result.value.email)}`);
}
