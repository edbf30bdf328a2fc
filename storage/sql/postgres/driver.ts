/** The part of the `pg` package that is used. */

/**
 * A `Pool` of the `pg` package.
 * @internal
 */
export interface PostgresPool {
  /** Lends a client. */
  connect(): Promise<unknown>;
  /** How many clients it has, lent or not. */
  readonly totalCount: number;
  /** How many callers are waiting for one. */
  readonly waitingCount: number;
  /** Whether `end` has been called. */
  readonly ending: boolean;
  /** Tells of idle clients that have lost their connection, and of clients that have been closed. */
  on(event: "error" | "remove", listener: () => void): unknown;
  /** How many listen for its new clients, and for its loans. */
  listenerCount(event: "connect" | "acquire" | "release"): number;
  /** What the pool was made with. */
  readonly options: {
    readonly connectionTimeoutMillis?: number | undefined;
    readonly onConnect?: unknown;
    readonly verify?: unknown;
    readonly max: number;
    readonly maxUses?: number;
    readonly maxLifetimeSeconds?: number;
  };
}

export type Parser = (text: string) => unknown;

export interface Answer {
  readonly command: string | null;
  readonly rowCount: number | null;
  readonly rows: Record<string, unknown>[];
  readonly fields: readonly { name: string; dataTypeID: number }[];
}

/** An error that the server sent has a `severity`. */
export interface Fault extends Error {
  readonly severity?: string;
  readonly code?: string;
  readonly constraint?: string;
  readonly table?: string;
  readonly column?: string;
  /** Where in the text the fault is, if it is there. */
  readonly position?: string;
  /** What the server was doing, such as reading a parameter. */
  readonly where?: string;
}

export interface Wire {
  readonly stream: { destroy(): void; cork?(): void; uncork?(): void };
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
  on(event: string, listener: (message: never) => void): void;
  parse(message: { text: string }): void;
  bind(): void;
  describe(message: { type: "P" | "S" }): void;
  execute(): void;
  sync(): void;
}

export interface Client {
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: number;
  readonly connection: Wire;
  query(
    query: object,
    values: unknown[],
    done: (fault: Fault | null, answer: Answer | Answer[]) => void,
  ): void;
  connect(done: (fault?: Fault | null) => void): void;
  getTypeParser(type: number, format?: string): Parser;
  on(event: "error" | "end", listener: (fault: Fault) => void): void;
  release(destroy: boolean): void;
}
