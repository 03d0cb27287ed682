import { readJson, success } from "callweave/http";
import { http } from "../../lib/shared";
import { users } from "../../lib/users";

export const POST = http.wrap(async (request) => {
  const { email, token } = await readJson(request) as { email: string; token: string };
  return Response.json(success(await users.register(email, token)), { status: 201 });
});
