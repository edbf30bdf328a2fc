/** When a schedule ticks. Times are whole minutes since 1970, and days are whole days. */

const DAY = 1_440;
export const MINUTE_MS = 60_000;

interface Field {
  readonly what: string;
  readonly least: number;
  readonly most: number;
  readonly names?: readonly string[];
}

const MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split(" ");
const FIELDS: readonly Field[] = [
  { what: "minute", least: 0, most: 59 },
  { what: "hour", least: 0, most: 23 },
  { what: "day", least: 1, most: 31 },
  { what: "month", least: 1, most: 12, names: MONTHS },
  { what: "weekday", least: 0, most: 6, names: "SUN MON TUE WED THU FRI SAT".split(" ") },
];

/** The longest that a day can take to come again: 29 February, across a century. */
const LONGEST_GAP_DAYS = 8 * 366;

/** The values that one field allows. A range may wrap, as `FRI-MON` does. */
function valuesOf(text: string, { what, least, most, names = [] }: Field): number[] {
  const size = most - least + 1;
  const values = text.toUpperCase().split(",").flatMap((part) => {
    const refused = new Error(`cron cannot have "${part}" as its ${what}`);
    const read = (word: string) => {
      const value = /^\d+$/.test(word) ? Number(word) : names.indexOf(word) + least;
      if (value < least || value > most) throw refused;
      return value;
    };
    const [, first, last, step] = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/(0*[1-9]\d*))?$/.exec(part) ?? [];
    if (first === undefined && !/^\*(?:\/0*[1-9]\d*)?$/.test(part)) throw refused;
    const from = first === undefined ? least : read(first);
    const isSingle = first !== undefined && step === undefined;
    const to = last !== undefined ? read(last) : isSingle ? from : most;
    const by = Number(step ?? 1);
    const length = Math.floor((to - from + size) % size / by) + 1;
    return Array.from({ length }, (_, at) => least + (from - least + at * by) % size);
  });
  return [...new Set(values)];
}

export class Cron {
  /** The five fields and the time zone, which together tell one schedule from another. */
  readonly text: string;
  readonly isUtc: boolean;
  readonly #fields: string[];
  readonly #minutes: number[];
  readonly #hours: number[];
  /** Undefined for `L`, the last day of the month. */
  readonly #days: number[] | undefined;
  readonly #months: number[];
  readonly #weekdays: number[];
  readonly #zone: Intl.DateTimeFormat | undefined;

  /** It throws an error whose message says only what is wrong. */
  constructor(cron: string, timeZone = "UTC") {
    const fields = this.#fields = cron.trim().split(/\s+/);
    if (fields.length !== 5) throw new Error(`cron must have five fields, got "${cron}"`);
    // Sunday is 1 to Deno Deploy and 0 elsewhere, and schedulers differ on how two days combine.
    if (/^\*\/|(?:^|[,-])\d/.test(fields[4])) {
      throw new Error("write cron's weekdays as names, such as MON-FRI");
    }
    if (fields[2] !== "*" && fields[4] !== "*") {
      throw new Error("cron can have a day of the month or a weekday, but not both");
    }
    const values = (at: number) => valuesOf(fields[at], FIELDS[at]);
    this.#minutes = values(0);
    this.#hours = values(1);
    this.#days = fields[2] === "L" ? undefined : values(2);
    this.#months = values(3);
    this.#weekdays = values(4);
    this.text = `${fields.join(" ")} ${timeZone}`;
    this.isUtc = timeZone === "UTC";
    this.#zone = this.isUtc ? undefined : zoneNamed(timeZone);
    if (this.after(0) === Infinity) throw new Error(`the day in "${cron}" never comes`);
  }

  /** The first tick that is later than `time`. */
  after(time: number): number {
    return this.#nearest(time + 1, 1);
  }

  /** The last tick that is not later than `time`. */
  latest(time: number): number {
    return this.#nearest(time, -1);
  }

  /** Five fields in UTC that match every tick of the year from `time`, and in a zone more besides. */
  inUtc(time: number): string {
    if (this.isUtc) return this.#fields.join(" ");
    const weeks = Array.from({ length: 54 }, (_, week) => this.#offset(time + week * 7 * DAY));
    const times = [...new Set(weeks)].flatMap((offset) =>
      this.#timesOfDay().map((local) => (local - offset + DAY) % DAY)
    );
    const list = (values: number[]) => [...new Set(values)].sort((a, b) => a - b).join();
    const hours = times.map((time) => Math.floor(time / 60));
    return `${list(times.map((time) => time % 60))} ${list(hours)} * * *`;
  }

  /** A day's ticks may fall on the day before or after it in UTC, so its neighbours are tried too. */
  #nearest(time: number, direction: 1 | -1): number {
    let distance = Infinity;
    for (let days = -2; days < LONGEST_GAP_DAYS && (days - 2) * DAY < distance; days++) {
      for (const tick of this.#ticksOn(Math.floor(time / DAY) + days * direction)) {
        const ahead = (tick - time) * direction;
        if (ahead >= 0) distance = Math.min(distance, ahead);
      }
    }
    return time + distance * direction;
  }

  #timesOfDay(): number[] {
    return this.#hours.flatMap((hour) => this.#minutes.map((minute) => hour * 60 + minute));
  }

  #ticksOn(day: number): number[] {
    const dateOf = (day: number) => new Date(day * DAY * MINUTE_MS);
    const date = dateOf(day);
    const matches = this.#months.includes(date.getUTCMonth() + 1) &&
      this.#weekdays.includes(date.getUTCDay()) &&
      (this.#days?.includes(date.getUTCDate()) ?? dateOf(day + 1).getUTCDate() === 1);
    if (!matches) return [];
    const locals = this.#timesOfDay().map((time) => day * DAY + time);
    const [before, after] = [this.#offset((day - 1) * DAY), this.#offset((day + 2) * DAY)];
    if (before === after) return locals.map((local) => local - before);
    return locals.flatMap((local) => {
      const times = [local - before, local - after]
        .filter((time) => time + this.#offset(time) === local);
      // A schedule for every hour follows real time. Any other ticks once, though the clocks skip
      // its time or repeat it.
      return this.#hours.length === 24 ? times : [times[0] ?? local - before];
    });
  }

  /** How far the zone's clocks are ahead of UTC at `time`. */
  #offset(time: number): number {
    const [, sign, hours = 0, minutes = 0] =
      /GMT([+-])(\d+):(\d+)/.exec(this.#zone?.format(time * MINUTE_MS) ?? "") ?? [];
    return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  }
}

function zoneNamed(timeZone: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch (cause) {
    const reason = `timeZone must be a name such as "Europe/Paris", got "${timeZone}"`;
    throw new Error(reason, { cause });
  }
}
