import { type Branch, Failure, missing, refuse, within } from "./failure.ts";
import type { NodeOf, Parser } from "./node.ts";
import { isRecord, setOwn } from "./text/own.ts";

export function arrayParser(node: NodeOf<"array">): Parser {
  const { parse } = node.item;
  return (input, run) => {
    if (!Array.isArray(input)) return refuse(node, input);
    let copy: unknown[] | undefined;
    let branches: Branch[] | undefined;
    let count = 0;
    for (let key = 0; key < input.length; key++) {
      const item = input[key];
      const decoded = parse(item, run);
      if (decoded === item) continue;
      if (decoded instanceof Failure) {
        (branches ??= []).push({ key, failure: decoded });
        if ((count += decoded.count) >= run.maxIssues) break;
      } else (copy ??= input.slice())[key] = decoded;
    }
    return branches ? within(node, input, branches) : copy ?? input;
  };
}

export function tupleParser(node: NodeOf<"tuple">): Parser {
  const { elements } = node;
  return (input, run) => {
    if (!Array.isArray(input) || input.length > elements.length) return refuse(node, input);
    let branches: Branch[] | undefined;
    const output = elements.map((element, key) => {
      const decoded = key < input.length ? element.parse(input[key], run) : missing(element.node);
      if (decoded instanceof Failure) (branches ??= []).push({ key, failure: decoded });
      return decoded;
    });
    return branches ? within(node, input, branches) : output;
  };
}

export function recordParser(node: NodeOf<"record">): Parser {
  const parseKey = node.key.parse;
  const parseValue = node.value.parse;
  return (input, run) => {
    if (!isRecord(input)) return refuse(node, input);
    const output = {};
    let branches: Branch[] | undefined;
    let count = 0;
    for (const key of Object.keys(input)) {
      const name = parseKey(key, run);
      const decoded = name instanceof Failure ? name : parseValue(input[key], run);
      if (decoded instanceof Failure) {
        const side = decoded === name ? "key" : undefined;
        (branches ??= []).push({ key, side, failure: decoded });
        if ((count += decoded.count) >= run.maxIssues) break;
      } else setOwn(output, name as string, decoded);
    }
    return branches ? within(node, input, branches) : output;
  };
}
