/** The part of `node:sqlite` that is used. It is loaded when the first file is opened. */

export type Row = Record<string, unknown>;

export interface Prepared {
  get(...values: unknown[]): unknown;
  all(...values: unknown[]): unknown[];
  run(...values: unknown[]): { readonly changes: number | bigint };
  setReadBigInts(on: boolean): void;
  /** Deno 2.5 has neither of these. */
  setReturnArrays?(on: boolean): void;
  columns?(): { readonly name: string; readonly type: string | null }[];
}

export interface Driver {
  exec(script: string): void;
  prepare(text: string): Prepared;
  close(): void;
  /** `allow` is asked as a statement is compiled, and gives 0 for yes. Deno 2.5 does not have it. */
  setAuthorizer?(allow: () => number): void;
  /** While it is on, the text of the schema cannot be written. Deno 2.5 has it off for good. */
  enableDefensive?(on: boolean): void;
}

declare const process: {
  getBuiltinModule(name: string): { DatabaseSync: new (path: string) => Driver };
};

/**
 * SQLite's own wait for a lock would block the event loop, so it is off. The write-ahead log lets
 * others read during a transaction, and a full sync keeps a commit through a power cut.
 */
const SETTINGS = `pragma busy_timeout = 0; pragma journal_mode = wal; pragma synchronous = full;
  pragma foreign_keys = on`;

/** The first call runs pending promise callbacks, so it is made before any fiber needs a file. */
export function loadDriver(): new (path: string) => Driver {
  return process.getBuiltinModule("node:sqlite").DatabaseSync;
}

export function openDriver(path: string): Driver {
  const driver = new (loadDriver())(path);
  try {
    driver.exec(SETTINGS);
    return driver;
  } catch (error) {
    driver.close();
    if (error instanceof Error && /not a database/.test(error.message)) {
      error.message += `: ${path}`;
    }
    throw error;
  }
}

export function rowsOf<T = Row>(driver: Driver, text: string, ...values: unknown[]): T[] {
  return driver.prepare(text).all(...values) as T[];
}

export function prepare(driver: Driver, text: string): Prepared {
  try {
    return driver.prepare(text);
  } catch (error) {
    // Deno 2.5 gives no reason here, but does for a script.
    if (`${error}`.includes("failed to prepare statement")) driver.exec(`explain ${text}`);
    throw error;
  }
}
