import {
  type GraphQLNamedType,
  GraphQLSchema,
  type GraphQLSchemaConfig,
  type GraphQLType,
  getNamedType,
  isIntrospectionType,
} from "graphql";
import { Pacer } from "../../pacer.js";

/**
 * Gives what `new GraphQLSchema(config)` does. That constructor has the fields of every type made in one recursive
 * walk, which for a thousand tables holds the process for seconds and can overflow the stack. This walk takes turns.
 */
export async function assembleSchema(config: GraphQLSchemaConfig): Promise<GraphQLSchema> {
  const types = new Set<GraphQLNamedType>();
  const waiting: (GraphQLType | null | undefined)[] = [config.query, config.mutation, config.subscription];
  waiting.push(...(config.types ?? []));
  waiting.reverse();
  const pacer = new Pacer();
  while (waiting.length > 0) {
    const type = getNamedType(waiting.pop());
    if (!type || types.has(type) || isIntrospectionType(type)) continue;
    types.add(type);
    // Reversed, they come off the stack in the order in which graphql would list them.
    for (const used of typesUsedBy(type).reverse()) waiting.push(used);
    if (pacer.isDue()) await pacer.pause();
  }

  // Even with all fields made, the constructor's walk would take half a second. So it is shown types without fields.
  const withFields = [...types].filter((type) => "getFields" in type);
  const noFields = { value: () => ({}), configurable: true };
  for (const type of withFields) Object.defineProperty(type, "getFields", noFields);
  try {
    return new GraphQLSchema({ ...config, types: [...types] });
  } finally {
    for (const type of withFields) Reflect.deleteProperty(type, "getFields");
    await pacer.pause();
  }
}

function typesUsedBy(type: GraphQLNamedType): GraphQLType[] {
  if ("getTypes" in type) return [...type.getTypes()];
  const used: GraphQLType[] = "getInterfaces" in type ? [...type.getInterfaces()] : [];
  for (const field of Object.values("getFields" in type ? type.getFields() : {})) {
    used.push(field.type);
    for (const argument of "args" in field ? field.args : []) used.push(argument.type);
  }
  return used;
}
