import { success } from "callweave/http";
import { redirect } from "next/navigation";
import { http } from "../../../lib/shared";
import { users } from "../../../lib/users";

export const GET = http.wrap(async (_request, { params }: RouteContext<"/users/[email]">) => {
  const { email } = await params;
  if (email === "new") redirect("/");
  return Response.json(success(await users.find(email)));
});
