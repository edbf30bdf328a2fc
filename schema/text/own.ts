import { isPlain } from "../../runtime/support.ts";

/** Stores an own property, also for `__proto__`, which an assignment would take as the prototype. */
export function setOwn(target: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else {
    const attributes = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(target, key, attributes);
  }
}

/** Reads an own property, so that `constructor` and the like are absent unless they were sent. */
export function getOwn(source: Readonly<Record<string, unknown>>, key: string): unknown {
  return Object.hasOwn(source, key) ? source[key] : undefined;
}

/** Whether `value` is an object with named fields: not an array, a date, a file or a collection. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return isPlain(value) || Object.prototype.toString.call(value) === "[object Object]";
}

/** One step along a path through input. */
export function valueAt(value: unknown, key: string | number): unknown {
  if (Array.isArray(value)) return value[Number(key)];
  return isRecord(value) ? getOwn(value, String(key)) : undefined;
}
