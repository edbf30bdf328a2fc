import { z } from "zod";

export const NewUser = z.object({
  name: z.string().min(1),
  age: z.number().min(0),
  admin: z.boolean(),
  tags: z.array(z.string()),
});
