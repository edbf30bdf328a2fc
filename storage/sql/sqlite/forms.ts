/** The one form of a time, `2031-02-03T04:05:06.000Z`, which has more digits if the time has. */

export const DATE_FORM = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;

export const FORMAT = "'%Y-%m-%dT%H:%M:%fZ'";

/** SQL that is true if `value` has the form. */
export const hasForm = (value: string) => `${value} glob '????-??-??T??:??:??.???*Z'`;

/** SQL that is true if `value` begins with a day of the calendar. */
export const hasDay = (value: string) =>
  `date(substr(${value}, 1, 10), '+0 days') is substr(${value}, 1, 10)`;

export const formatted = (clock: string) => `(strftime(${FORMAT}, ${clock}))`;

/** SQL that gives `value` in the form. What is no time stays as it is. */
export function asTime(value: string): string {
  const isOther = `not ${hasForm(`(${value})`)} and ${hasDay(value)}`;
  return `(coalesce(strftime(${FORMAT}, case when ${isOther} then ${value} end), ${value}))`;
}

/** The same for a column that holds a time, with any digits past the millisecond kept. */
export function asExactTime(column: string): string {
  const zone = `ltrim(substr(${column}, 21), '0123456789')`;
  const finer = `rtrim(substr(${column}, 24, length(${column}) - 23 - length(${zone})), '0')`;
  return `case when substr(${column}, 20) glob '.[0-9][0-9][0-9][0-9]*'
    then substr(${formatted(`substr(${column}, 1, 23) || ${zone}`)}, 1, 23) || ${finer} || 'Z'
    else ${formatted(column)} end`;
}
