/** Handlers for the steps that come after a request's commit, when their resources are gone. */
import { Binding, CALL, handle, instruction, type Operations } from "../../runtime/kernel.ts";

/**
 * The same handlers, except that one whose state holds a released resource is set up again for each
 * operation that reaches it. `closed` says that the request's own scope has been closed.
 */
export function reopened(binding: Binding | undefined, closed: boolean): Binding | undefined {
  if (binding === undefined) return undefined;
  const { recipe } = binding;
  const outer = reopened(binding.outer, closed);
  const stale = binding.released ||
    closed && binding.acquires && typeof recipe.operations === "function" ||
    // Its setup may have borrowed a resource from a handler outside it.
    outer !== binding.outer && recipe.setup !== undefined && !recipe.pure;
  if (!stale) {
    return outer === binding.outer ? binding : new Binding(recipe, binding.operations, outer);
  }
  const operations = new Proxy<Operations>({}, {
    get: (_, name: string) => (...args: unknown[]) => {
      const operation = { capability: recipe.capability, name, fallible: false };
      return handle(
        { ...recipe, finish: undefined },
        instruction(CALL, operation, args.slice(0, -1)),
      );
    },
  });
  return new Binding(recipe, operations, outer);
}
