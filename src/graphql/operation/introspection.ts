import {
  type GraphQLResolveInfo,
  type GraphQLSchema,
  getArgumentValues,
  isEnumType,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
} from "graphql";
import { EdgewiseError } from "../../errors.js";
import { asList, type PlainObject, remember } from "../../values.js";
import { type Step, widthOf } from "./steps.js";

/** The standard query gives about 12 values for each type, field, argument and enum value. */
const VALUES_PER_ELEMENT = 40;

const budgets = new WeakMap<GraphQLSchema, number>();

export const isIntrospection = ({ field }: Step): boolean => field === SchemaMetaFieldDef || field === TypeMetaFieldDef;

/** Introspection reads no rows, but its lists multiply as pages do. Counting its answer is far cheaper than making it. */
export function checkIntrospection(schema: GraphQLSchema, roots: Step[], variables: PlainObject): void {
  let left = remember(budgets, schema, () => VALUES_PER_ELEMENT * elementsOf(schema));
  const info = { schema } as GraphQLResolveInfo;
  const args = new Map<Step, PlainObject>();

  function count(steps: Step[], source: unknown): void {
    for (const step of steps) {
      left -= widthOf(step);
      if (left < 0) {
        throw new EdgewiseError(
          "LIMIT_EXCEEDED",
          "The query introspects the schema many times over. Ask for each part once.",
        );
      }
      if (!step.node.selectionSet) continue;
      const given = remember(args, step, () => getArgumentValues(step.field, step.node, variables));
      const items = asList(step.field.resolve?.(source, given, undefined, info) ?? []);
      if (step.children.length === 0) left -= items.length;
      else for (const item of items) count(step.children, item);
    }
  }
  count(roots, undefined);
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
