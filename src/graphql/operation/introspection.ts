import {
  type ExecutionResult,
  type GraphQLError,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getArgumentValues,
  isEnumType,
  locatedError,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from "graphql";
import { EdgewiseError } from "../../errors.js";
import { Pacer } from "../../pacer.js";
import { type PlainObject, remember } from "../../values.js";
import type { Step } from "./steps.js";

/** The standard query gives about 12 values for each type, field, argument and enum value. */
const VALUES_PER_ELEMENT = 40;
/** Every schema allows this many values, so a small query is answered without counting the schema's elements. */
const ALWAYS_ALLOWED = 2000;

export const isIntrospection = ({ field }: Step): boolean => field === SchemaMetaFieldDef || field === TypeMetaFieldDef;

/** An object of the answer that has yet to be filled with `steps`, which are fields of the type `typeName`. */
interface Unfilled {
  object: PlainObject;
  steps: Step[];
  typeName: string;
  source: unknown;
}

/**
 * Answers `__schema` and `__type` steps. With a thousand tables the standard query has millions of values, for which
 * graphql's executor would hold the process for seconds. This one is quicker, and takes turns with other requests.
 */
export async function introspect(schema: GraphQLSchema, roots: Step[], variables: PlainObject): Promise<Introspected> {
  const info = { schema } as GraphQLResolveInfo;
  const argumentsByStep = new Map<Step, PlainObject>();
  const blanks = new Map<Step[], PlainObject>();
  const errors: GraphQLError[] = [];
  const unfilled: Unfilled[] = [];
  let values = 0;
  let allowed: number | undefined;

  function objectFor(steps: Step[], typeName: string, source: unknown): PlainObject {
    const object = { ...remember(blanks, steps, () => Object.fromEntries(steps.map(({ key }) => [key, null]))) };
    unfilled.push({ object, steps, typeName, source });
    values += steps.length === 0 ? 1 : 0;
    return object;
  }

  function resolve(step: Step, source: unknown): unknown {
    const { field, node } = step;
    const args =
      field.args.length > 0 ? remember(argumentsByStep, step, () => getArgumentValues(field, node, variables)) : {};
    try {
      return field.resolve?.(source, args, undefined, info) ?? null;
    } catch (error) {
      // Only `defaultValue` can fail, for a value that cannot be printed, and it may be null.
      errors.push(locatedError(error, node));
      return null;
    }
  }

  const data = objectFor(roots, "Query", undefined);
  const pacer = new Pacer();
  for (let count = 1, next = unfilled.pop(); next; count++, next = unfilled.pop()) {
    for (const step of next.steps) {
      let value = step.field === TypeNameMetaFieldDef ? next.typeName : resolve(step, next.source);
      // A plugin may have wrapped the resolver.
      if (value instanceof Promise) value = (await value) ?? null;
      if (value !== null && step.node.selectionSet) {
        const { children, type } = step;
        value = Array.isArray(value)
          ? value.map((item) => objectFor(children, type.name, item))
          : objectFor(children, type.name, value);
      }
      next.object[step.key] = value;
      values += step.width;
    }
    if (values > ALWAYS_ALLOWED) allowed ??= VALUES_PER_ELEMENT * elementsOf(schema);
    // Introspection reads no rows, but its lists multiply as pages do.
    if (allowed !== undefined && values > allowed)
      throw new EdgewiseError(
        "LIMIT_EXCEEDED",
        "The query introspects the schema many times over. Ask for each part once.",
      );
    if (count % 64 === 0 && pacer.isDue()) await pacer.pause();
  }
  return { data, errors };
}

interface Introspected {
  data: PlainObject;
  errors: GraphQLError[];
}

/** The result of an operation's other steps, with its introspection put in at the places where it was asked for. */
export function withIntrospection(
  result: ExecutionResult,
  steps: Step[],
  { data, errors }: Introspected,
): ExecutionResult {
  const others = result.data;
  if (!others) return result;
  const entries = steps.map((step) => [step.key, (isIntrospection(step) ? data : others)[step.key]]);
  return {
    data: Object.fromEntries(entries),
    ...((result.errors || errors.length > 0) && { errors: [...(result.errors ?? []), ...errors] }),
  };
}

function elementsOf(schema: GraphQLSchema): number {
  let elements = 0;
  for (const type of Object.values(schema.getTypeMap())) {
    elements += 1 + (isEnumType(type) ? type.getValues().length : 0);
    for (const field of Object.values("getFields" in type ? type.getFields() : {})) {
      elements += 1 + ("args" in field ? field.args.length : 0);
    }
  }
  return elements;
}
