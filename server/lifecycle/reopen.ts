/**
 * A handler lives as long as the app or as long as one run. Work that comes after a run's commit
 * finds the second kind gone, so there they are set up again if they are used.
 */
import { Binding, onDemand } from "../../runtime/kernel.ts";

/** The same handlers, for such work. `closed` says that the run's own scope has been closed. */
export function reopened(binding: Binding | undefined, closed: boolean): Binding | undefined {
  if (binding === undefined) return undefined;
  const { recipe } = binding;
  const outer = reopened(binding.outer, closed);
  const gone = binding.released ||
    closed && binding.acquires && typeof recipe.operations === "function" ||
    // Its setup may have borrowed a resource from a handler outside it.
    outer !== binding.outer && recipe.setup !== undefined && !recipe.pure;
  if (gone) return onDemand(recipe, outer);
  return outer === binding.outer ? binding : new Binding(recipe, binding.operations, outer);
}
