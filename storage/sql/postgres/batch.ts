/** A statement with others of ours around it, in one round trip and one implicit transaction. */
import type { Request } from "../engine.ts";
import { parsers, toPostgres } from "./columns.ts";
import type { Answer, Client, Fault, Wire } from "./driver.ts";

export interface Batch {
  readonly before: readonly string[];
  readonly request: Request;
  readonly after: readonly string[];
}

export type Done = (fault: Fault | null, answer: Answer | Answer[]) => void;

/** The `Query` of `pg`, which writes its messages when the client submits it. */
type QueryClass = new (config: object, values: unknown[], done: Done) => {
  submit(wire: Wire): unknown;
};

/**
 * `pg` is slow to copy a query's own properties, so this one inherits them. They have been read by
 * the time that a query is made, so one object serves for all.
 */
const inherited = { text: "", queryMode: "", rowMode: "", types: {} };
const config: typeof inherited = Object.create(inherited);

const queryClassOf = (client: Client) =>
  (client.constructor as unknown as { Query: QueryClass }).Query;

/** Asks for the `fields` of a statement's answer, and does not run it. */
export function describe(client: Client, text: string, done: Done): void {
  const query = new (queryClassOf(client))({ text }, [], done);
  query.submit = (wire) => {
    wire.parse({ text });
    wire.describe({ type: "S" });
    wire.sync();
  };
  client.query(query, [], done);
}

function write(wire: Wire, texts: readonly string[]): void {
  for (const text of texts) {
    wire.parse({ text });
    wire.bind();
    wire.describe({ type: "P" });
    wire.execute();
  }
}

/** Makes the function that sends a batch on `client`. `done` gets an answer for each statement. */
export function senderOf(client: Client): (batch: Batch, done: Done) => void {
  const converted = parsers(client, false);
  const raw = parsers(client, true);

  class Surrounded extends queryClassOf(client) {
    constructor(private readonly batch: Batch, values: unknown[], done: Done) {
      super(config, values, done);
    }

    /** The server commits at the Sync message, so what comes after the statement goes before that. */
    override submit(wire: Wire): unknown {
      const sync = () => {
        write(wire, this.batch.after);
        wire.sync();
      };
      wire.stream.cork?.();
      try {
        write(wire, this.batch.before);
        return super.submit(Object.create(wire, { sync: { value: sync } }));
      } finally {
        wire.stream.uncork?.();
      }
    }
  }

  return (batch, done) => {
    const { before, request: { statement, text }, after } = batch;
    if (text.kind === "script") {
      // The script may end in a comment.
      return client.query({ text: [...before, text.native, ...after].join("\n;") }, [], done);
    }
    const values = statement.values.map(toPostgres);
    const surrounded = before.length + after.length > 0;
    inherited.text = text.native;
    // In this mode the server refuses a second statement, should one have gone unseen in the text.
    // Without it, a statement with no values goes as one message in place of five.
    inherited.queryMode = surrounded || text.native.includes(";") ? "extended" : "";
    inherited.rowMode = statement.raw ? "array" : "";
    inherited.types = statement.raw ? raw : converted;
    client.query(surrounded ? new Surrounded(batch, values, done) : config, values, done);
  };
}

/** The first column of the first row, whether rows are objects or arrays. */
export function cellOf({ rows }: Answer): unknown {
  return Object.values(rows[0])[0];
}
