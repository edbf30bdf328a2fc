/**
 * A trigger, a view or a policy can run a routine that the statement does not name, and the server
 * does not say what that has left on the connection. To clean up after every statement would double
 * its cost, so the catalog is asked whether any routine could leave something.
 */

/** What is between a pair of parentheses that holds up to `depth` levels of others. */
const inside = (depth: number): string =>
  depth === 0 ? "[^()]*" : String.raw`([^()]|\(${inside(depth - 1)}\))*`;

/** Where a statement can begin, also in a string for `execute`. */
const START = String.raw`(^|[;'$]|\m(begin|then|else|loop)\M)\s*`;

const LASTING = [
  String.raw`set_config"?\s*\((?!${inside(3)},\s*true\s*\))`,
  String.raw`${START}set\s+(?!\s|(local|constraints|transaction)\M)`,
  String.raw`${START}(reset|listen)\s`,
  String.raw`\mupdate\s+(pg_catalog\.)?pg_settings\M`,
  "advisory_lock",
  String.raw`\mtemp(orary)?\s+(table|view|sequence)\M(?![^;]*\sdrop\M)`,
  String.raw`\mwith\s+hold\M`,
].join("|");

const COMMENT = String.raw`--[^\n']*\n|/\*[^*']*\*/`;

/** Selects whether the source of a routine has one of those. PostgreSQL's own have lower numbers. */
export const SURVEY = `
  select exists (select from pg_catalog.pg_proc where oid >= 16384 and regexp_replace(
    case prosrc when '' then pg_get_functiondef(oid) else prosrc end, $_$${COMMENT}$_$, ' ', 'g'
  ) ~* $_$${LASTING}$_$)`;

/** Another process may add a routine, so an answer is good for only this long. */
const FRESH_MS = 5_000;

/** What is known of the routines in one pool's database. */
export class Routines {
  mayLeaveState = false;
  #askedAt = -Infinity;
  #changedAt = -Infinity;

  get isStale(): boolean {
    return this.#askedAt <= this.#changedAt || performance.now() - this.#askedAt > FRESH_MS;
  }

  /** Call it before `SURVEY` is sent, and give the result its answer. */
  expect(): (answer: unknown) => void {
    const askedAt = performance.now();
    return (answer) => {
      if (askedAt < this.#askedAt) return;
      this.#askedAt = askedAt;
      this.mayLeaveState = answer === true;
    };
  }

  /** Call it once something that may have defined a routine has ended. */
  forget(): void {
    this.#changedAt = performance.now();
  }
}
