import { z } from "zod";

export const NewUser = z.object({
  email: z.email(),
  invitation: z.string().optional(),
});

export type NewUser = z.infer<typeof NewUser>;
