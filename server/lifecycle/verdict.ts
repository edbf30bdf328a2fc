/** An error is a failure however it is spelled, so a reply with an error's status is one. */
import { type Halt, halt } from "../../runtime/kernel.ts";
import { Draft } from "../reply/reply.ts";

/** What a finalizer is told of a program that returned such a reply. */
const ERROR_REPLY = "ErrorReply";

export function judge(value: object): Halt | "success" | undefined {
  if (value instanceof Draft) {
    if (value.extras.succeeds) return "success";
    if (value.extras.failure !== undefined) return value.extras.failure;
  } else if (!(value instanceof Response)) return undefined;
  const { status } = value;
  return status < 400 ? undefined : halt({ tag: "Failure", error: { tag: ERROR_REPLY, status } });
}

/** Whether a program raised `failure`, and did not just return it as a reply. */
export function wasRaised({ a: exit }: Halt): boolean {
  return exit.tag !== "Failure" || Object(exit.error).tag !== ERROR_REPLY;
}
