/** An error is a failure however it is spelled, so a reply with an error's status is one. */
import { type Halt, halt } from "../../runtime/kernel.ts";
import { Draft, type Recipient } from "../reply/reply.ts";

/** What a finalizer is told of a program that returned such a reply. */
const ERROR_REPLY = "ErrorReply";

export function judge(value: object, recipient?: Recipient): Halt | "success" | undefined {
  if (value instanceof Draft) {
    const { succeeds, failure, chosen } = value.extras;
    if (succeeds) return "success";
    if (failure !== undefined) return failure;
    if (chosen !== undefined && recipient !== undefined && value.status < 400) {
      try {
        return judge(chosen(recipient));
      } catch (error) {
        return halt({ tag: "Defect", error });
      }
    }
  } else if (!(value instanceof Response)) return undefined;
  const { status } = value;
  return status < 400 ? undefined : halt({ tag: "Failure", error: { tag: ERROR_REPLY, status } });
}

/** Whether a program raised `failure`, and did not just return it as a reply. */
export function wasRaised({ a: exit }: Halt): boolean {
  return exit.tag !== "Failure" || Object(exit.error).tag !== ERROR_REPLY;
}
