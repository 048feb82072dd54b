import type { FieldNode, GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import type { RequestState } from "../engine/request-state.js";
import { EdgewiseError } from "../errors.js";
import type { Model, Relation } from "../model/types.js";
import type { Key } from "../request/types.js";
import type { PlainObject } from "../values.js";
import { type FieldMeaning, withMeaning } from "./meanings.js";
import type { Memo } from "./operation/needs.js";
import type { Step } from "./operation/steps.js";

/** What one field does in one request. Its arguments have been checked, and nothing has run yet. */
export interface Action {
  /** The most items that it gives for one parent. Without it, the size of the nearest action above holds. */
  size?: number;
  statements: number;
  /** The field itself is the list of `size` rows. In a connection, `nodes` and `edges` are. */
  isList?: boolean;
  /** For a field of an abstract type: how many objects of each type it gives, where that is known. */
  types?: Map<string, number>;
  /** How many rows one item brings with it. It is filled in when the request's cost is counted. */
  rowsPerItem?: number;
  /** Set where the field's arguments are bad. The field fails with it, and the rest of a query still runs. */
  error?: Error;
  /** For a relation's connection: starts to read it before its parent has been found. */
  early?: { relation: Relation; start(parent: Key): void };
  // biome-ignore lint/suspicious/noExplicitAny: each action knows its own kind of parent
  run(parent: any, context: unknown, info: GraphQLResolveInfo): unknown;
}

/** Checks a field's arguments, and gives its action. */
export type MakeAction = (step: Step, args: PlainObject, execution: Execution) => Action;

/** One run of an operation: the action of each of its fields, for one request. */
export class Execution {
  readonly actions = new Map<FieldNode, Action>();
  #shared: Set<unknown> | undefined;

  constructor(
    readonly model: Model,
    readonly request: RequestState,
    readonly variables: PlainObject,
    readonly memo: Memo,
    readonly isAnonymous: boolean,
  ) {}

  /** Counts a statement that several fields share: 1 for the first field with this subject, and 0 for the rest. */
  share(subject: unknown): number {
    this.#shared ??= new Set();
    return this.#shared.size < this.#shared.add(subject).size ? 1 : 0;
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

/** The part of a field's config that makes it run an action. */
export const acting = (
  act: MakeAction,
  meaning: FieldMeaning = { kind: "action" },
): { resolve: GraphQLFieldResolver<unknown, unknown>; extensions: { edgewise: () => unknown } } => ({
  resolve: runAction,
  extensions: withMeaning({ ...meaning, act }),
});
