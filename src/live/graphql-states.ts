import type { ExecutionResult } from "graphql";
import type { Step } from "../graphql/operation/steps.js";
import type { PlainObject } from "../values.js";
import { digestOf } from "./digest.js";
import type { State } from "./subscriber.js";

/** A result that is sent as it is. One without `data` could not be run at all, so it ends its subscription. */
export const wholeState = (result: ExecutionResult): State<ExecutionResult> => ({
  digest: digestOf(result),
  event: () => ({ ...result }),
  isFailure: result.errors !== undefined,
  isLast: result.data === undefined,
});

/** The result of a `…Changed` field, which holds its whole range. `step` is that field's. */
export function rangeState(result: ExecutionResult, step: Step, ids: string[]): State<ExecutionResult> {
  const whole = result.data?.[step.key] as PlainObject;
  const named = (name: string): Step[] => step.children.filter(({ field }) => field.name === name);
  const edgesAt = (key: string): PlainObject[] => whole[key] as PlainObject[];

  // A row has not changed just because the row before it has.
  const lists = named("edges").map(({ key, children }) => ({
    edges: edgesAt(key),
    keys: children.filter(({ field }) => field.name !== "previousId").map((child) => child.key),
  }));
  const digests = ids.map((_, index) =>
    digestOf(lists.map(({ edges, keys }) => keys.map((key) => edges[index]?.[key]))),
  );
  const summary = [...named("pageInfo"), ...named("totalCount")].map(({ key }) => whole[key]);
  const showsRows = lists.length > 0 || named("removedIds").length > 0;

  return {
    digest: digestOf([summary, showsRows && [ids, digests]]),
    listing: { ids, digests },
    event(difference) {
      if (!difference) return { ...result };
      const changes = step.children.map(({ key, field: { name } }) => {
        if (name === "edges") return [key, edgesAt(key).filter((_, index) => difference.indexes.has(index))];
        return [key, name === "reset" ? false : name === "removedIds" ? difference.removedIds : whole[key]];
      });
      return { ...result, data: { [step.key]: Object.fromEntries(changes) } };
    },
  };
}
