/** Which of the framework's exports make programs. */
import { either, having, type Lazy, PROGRAM, returns, type Shape } from "./shape.ts";

const OPERATION = returns(PROGRAM);
/** Such as `Async.timeout(ms)`, which gives a function for `pipe`. */
const COMBINATOR = returns(OPERATION);

function capability(members: Readonly<Record<string, Shape>>): Shape {
  const { member } = having(members);
  return having({ ...members, op: { member: (name) => member?.(name) ?? OPERATION } });
}

const NO_OPERATION = /^(?:spec|handler|handlerWith)$/;
const OPERATIONS: Shape = {
  member: (name) => NO_OPERATION.test(name) || name in Object.prototype ? undefined : OPERATION,
};
const INTERFACE: Shape = {
  member: (name) => name === "op" ? OPERATIONS : OPERATIONS.member!(name),
};

const CHAIN: Shape = { kind: "chain", member: (name) => CHAIN_METHODS.member!(name) };
const CHAIN_METHODS = having({
  "let then tap tapWith do when": returns(CHAIN),
  "return returnWith value": OPERATION,
});

function piped(args: readonly Lazy[]): Shape | undefined {
  return args.length > 1 ? args.at(-1)!()?.call?.([() => piped(args.slice(0, -1))]) : args[0]?.();
}

/** Any function reached from this gives a program when it is given one. */
const WRAPPER: Shape = {
  member: () => WRAPPER,
  call: (args) => args.some((argument) => argument()?.kind === "program") ? PROGRAM : WRAPPER,
};

const BODY = having({ "bytes text json form stream": OPERATION });
const CONTEXT = having({ body: BODY });
const STEP: Shape = { ...OPERATION, runsGenerators: true };
const RUN = having({ "step transaction": STEP, "sleep waitFor": OPERATION });
const SOCKET = having({ "send close": OPERATION, closed: PROGRAM });

/** The exports of all entry points together. No two of them export different things by one name. */
export const FRAMEWORK: Shape = having({
  "Eff Program": { instance: PROGRAM },
  Context: { instance: CONTEXT },
  RequestBody: { instance: BODY },
  Run: { instance: RUN },
  Socket: { instance: SOCKET },

  seq: returns(CHAIN),
  gen: { ...OPERATION, runsGenerators: true },
  fn: { ...COMBINATOR, runsGenerators: true },
  "defer uninterruptible afterReply rejectFields file sse timeline": OPERATION,
  "idempotencyField idempotencyKey": OPERATION,
  "ensuring provide": COMBINATOR,
  pipe: { call: piped },
  match: { call: (args) => either(args[1]?.()?.values?.map((arm) => arm()?.call?.([])) ?? []) },
  par: having({ "all map race": OPERATION }),
  "defineInterface defineSession": returns(INTERFACE),

  Async: capability({
    "sleep now await read compute try": OPERATION,
    "timeout retry repeat": COMBINATOR,
  }),
  Config: capability({ read: OPERATION }),
  Console: capability({ "log warn error": OPERATION }),
  Exception: capability({ fail: OPERATION, "catchAll catchTag": COMBINATOR }),
  Http: capability({ "request get head post put patch delete options": OPERATION }),
  Identity: capability({ get: OPERATION }),
  Jobs: having({ "list count cancel giveUp failed retry discard runDue": OPERATION }),
  Log: capability({ "debug info warn error": OPERATION }),
  Random: capability({ "next int uuid": OPERATION }),
  Resource: having({ "acquire scoped": OPERATION }),
  Schema: having({ decodeEffect: OPERATION }),
  Semaphore: WRAPPER,
  Sql: capability({
    "first rows run insert migrate dialect": OPERATION,
    transaction: { ...OPERATION, runsGenerators: true },
  }),
  State: capability({ "get put modify": OPERATION }),
  Store: capability({ "get set delete increment compareAndSet": OPERATION }),
  Stream: having({ runCollect: OPERATION, runForEach: COMBINATOR }),
  Trace: capability({ annotate: OPERATION, "span counter histogram": COMBINATOR }),

  route: { passes: [CONTEXT], runsGenerators: true },
  middleware: { passes: [CONTEXT, PROGRAM], runsGenerators: true },
  "layout perApp": { runsGenerators: true },
  websocket: { ...OPERATION, passes: [SOCKET] },
  signedCookies: returns(having({ "read write": OPERATION })),
  job: { ...returns(having({ enqueue: OPERATION })), runsGenerators: true },
  workflow: {
    ...returns(having({ "start signal state cancel retry": OPERATION })),
    passes: [undefined, RUN],
    runsGenerators: true,
  },
  Workflows: having({ "list count get history cancel retry discard": OPERATION }),
  topic: returns(having({ publish: OPERATION })),
});
