import type { FieldNode, GraphQLResolveInfo } from "graphql";
import type { Access } from "../engine/access.js";
import { EdgewiseError, limitExceeded } from "../errors.js";
import type { Model } from "../model/types.js";
import type { PlainObject } from "../values.js";

/** What one field does in one request. Its arguments have been checked, and nothing has run yet. */
export interface Action {
  /** The most items that it gives for one parent: the size of its page, or the length of its list. */
  size: number;
  statements: number;
  /** Of a field with an abstract type: how many objects of each type it gives, where that is known. */
  types?: Map<string, number>;
  /** The rows that one item brings with it. Filled in when the request is weighed. */
  weight?: number;
  // biome-ignore lint/suspicious/noExplicitAny: each action knows its own kind of parent
  run(parent: any, context: unknown, info: GraphQLResolveInfo): unknown;
}

/** One request while it runs. */
export class Execution {
  readonly actions = new Map<FieldNode, Action>();
  /** What statements that several fields share are for, so that each is counted once. */
  readonly #shared = new Set<unknown>();
  #rows = 0;

  constructor(
    readonly model: Model,
    readonly access: Access,
    readonly variables: PlainObject,
  ) {}

  /** 1 for the first field that needs this statement, and 0 for the rest. */
  share(subject: unknown): number {
    return this.#shared.size < this.#shared.add(subject).size ? 1 : 0;
  }

  chargeRows(count: number): void {
    const { maxRows } = this.model.limits;
    this.#rows += count;
    if (this.#rows <= maxRows) return;
    throw limitExceeded(
      `The request could return ${this.#rows} rows, above ${maxRows}`,
      "maxRows",
      "Page sizes multiply down the tree: lower `first` or `last`.",
    );
  }
}

export const EXECUTION: unique symbol = Symbol("edgewise execution");

/** The resolver of every field that does work. */
export function runAction(parent: unknown, _args: unknown, context: unknown, info: GraphQLResolveInfo): unknown {
  const execution = (context as { [EXECUTION]?: Execution } | undefined)?.[EXECUTION];
  const action = execution?.actions.get(info.fieldNodes[0] as FieldNode);
  if (action) return action.run(parent, context, info);
  throw new EdgewiseError(
    "FORBIDDEN",
    "An edgewise schema runs only under api.execute, which applies its limits. Give that to your server as its execute function.",
  );
}
