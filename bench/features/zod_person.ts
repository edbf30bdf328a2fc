import { z } from "zod";

export const Person = z.object({
  id: z.number(),
  name: z.string().min(1),
  email: z.string(),
  active: z.boolean(),
  tags: z.array(z.string()),
});
