/** Whether a replay passes: only if it shows that the request reaches its end without a defect. */
import { shorten } from "../../../schema/preview.ts";
import { printThrown } from "../format/print.ts";
import { hasFailed, threw, type WholeRecording } from "../format/stored.ts";
import { type Findings, supply } from "./divergence.ts";
import type { Script } from "./script.ts";

interface Ended {
  readonly recording: WholeRecording;
  readonly findings: Findings;
  readonly script: Script;
  readonly defects: readonly unknown[];
  readonly status: number;
}

const SEED = "They may lack the data that the request met: give it to them with the option seed.";

/** The number of the step whose recorded error the replay has ended in. */
export function repeatedStep({ recording, findings, defects, status }: Ended): number | undefined {
  if (findings.repeated === undefined) return undefined;
  const { step, error } = findings.repeated;
  const isSame = (defect: unknown) => defect === error || Object(defect).cause === error;
  const endedInIt = defects.length > 0 ? defects.some(isSame) : status >= 500;
  return endedInIt ? recording.steps.indexOf(step) + 1 : undefined;
}

/** `expected` is the status that the test says is right. */
export function failureOf(ended: Ended, expected: number | undefined): Error | undefined {
  const { defects, findings, status } = ended;
  const unknown = (why: string, options?: ErrorOptions) =>
    new Error(`Cannot tell whether the request works. ${why}`, options);
  if (findings.divergence?.kind === "stalled") return unknown(findings.divergence.message);
  const cause = defects.length > 0 ? { cause: defects[0] } : undefined;
  if (findings.wanted !== undefined) return unknown(findings.wanted, cause);

  if (defects.length > 0) {
    const repeated = repeatedStep(ended);
    const error = shorten(printThrown(defects[0]), 2000).replace(/\.$/, "");
    if (repeated === undefined || !threw(findings.repeated!.step, ended.recording)) {
      return new Error(`The request throws ${error}. ${advice(ended)}`.trim(), cause);
    }
    const origin = `Step ${repeated} threw ${error} when it was recorded, and was not run again.`;
    return unknown(`${origin} ${supply(findings.repeated!.step)}`, cause);
  }
  if (status === expected) return undefined;
  if (expected !== undefined) return new Error(`The status is ${status}, and not ${expected}.`);
  if (status >= 500) return new Error(`The status is ${status}. ${advice(ended)}`.trim());
  const doubt = doubtOf(ended);
  if (doubt === undefined) return undefined;
  return unknown(`${doubt} If ${status} is the right answer, pass status: ${status}.`);
}

function answeredByOwn({ ownAnswers }: Findings): string {
  return `The test's handlers answered ${shorten(ownAnswers.join(", "), 600)}.`;
}

/** Why a request that has been mended may still fail here. */
function advice({ findings, script }: Ended): string {
  if (findings.ownAnswers.length > 0) return `${answeredByOwn(findings)} ${SEED}`;
  if (findings.divergence?.kind === "unkept") return findings.divergence.message;
  if (script.leadUp.size === 0) return "";
  return "If your fix changes what a step answers, list that step's number in the option stale.";
}

/** Why the request may have turned away before the place where it failed. */
function doubtOf({ findings, script, status, recording }: Ended): string | undefined {
  if (!hasFailed(recording)) return undefined;
  const { ownAnswers, foundNothing, divergence } = findings;
  if (ownAnswers.length === 0) return status >= 400 ? divergence?.message : undefined;
  const early = `It ended in ${status}, perhaps before the place where it failed.`;
  if (foundNothing !== undefined) {
    return `${early} The test's handlers found nothing for ${shorten(foundNothing, 600)}. ${SEED}`;
  }
  if (status < 400 && script.leftOut === undefined) return undefined;
  return `${early} ${answeredByOwn(findings)} ${SEED}`;
}
