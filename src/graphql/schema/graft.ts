import {
  type GraphQLArgument,
  GraphQLInputObjectType,
  GraphQLList,
  type GraphQLNamedType,
  GraphQLNonNull,
  type GraphQLNullableType,
  GraphQLObjectType,
  GraphQLSchema,
  GraphQLString,
  type GraphQLType,
  getNamedType,
  isInputObjectType,
  isIntrospectionType,
  isObjectType,
  valueFromAST,
} from "graphql";
import { Pacer } from "../../pacer.js";
import { assembleSchema } from "./assemble.js";

// graphql's tools copy a whole schema to change it, which holds the process for many seconds with a thousand tables.
// So they work on a small outline, in which stand-ins take the place of generated types. What they have added to the
// outline is then grafted onto the real types.

/** An object or an input type leads to most of the schema through its fields. No other generated type does. */
const needsStandIn = (type: unknown): boolean => isObjectType(type) || isInputObjectType(type);

/** A schema of the roots, Node, the generated types with these names, and `more`. */
export function outlineOf(generated: GraphQLSchema, names: Set<string>, more: GraphQLNamedType[]): GraphQLSchema {
  const { query, mutation, subscription, types } = generated.toConfig();
  const roots: unknown[] = [query, mutation, subscription];
  const outline = new Map(more.map((type) => [type.name, type]));
  for (const type of types) {
    const { name } = type;
    if (isIntrospectionType(type) || !(names.has(name) || roots.includes(type) || name === "Node")) continue;
    // A stand-in has those real fields that are named, so that graphql refuses a second field of such a name.
    const fieldNames = isObjectType(type) ? Object.keys(type.getFields()).filter((field) => names.has(field)) : [];
    const config = { name, fields: Object.fromEntries(fieldNames.map((field) => [field, { type: GraphQLString }])) };
    const StandIn = isObjectType(type) ? GraphQLObjectType : GraphQLInputObjectType;
    outline.set(name, needsStandIn(type) ? new StandIn(config) : type);
  }
  const rootOf = (type: typeof query) => type && (outline.get(type.name) as GraphQLObjectType);
  return new GraphQLSchema({
    query: rootOf(query),
    mutation: rootOf(mutation),
    subscription: rootOf(subscription),
    types: [...outline.values()],
  });
}

/** The generated schema with all that was added to its outline. It changes the types of both. */
export async function graft(outline: GraphQLSchema, generated: GraphQLSchema): Promise<GraphQLSchema> {
  const config = outline.toConfig();
  const types = new Map(Object.values(generated.getTypeMap()).map((type) => [type.name, type]));
  for (const type of config.types) {
    const real = types.get(type.name);
    if (!needsStandIn(real)) types.set(type.name, type);
    else if (isObjectType(real) && isObjectType(type) && type.extensionASTNodes.length > 0) addTo(real, type);
  }

  const final = <T extends GraphQLType>(type: T): T => {
    const named = getNamedType(type) as GraphQLNamedType;
    const wanted = types.get(named.name) ?? named;
    return wanted === named ? type : (wrappedLike(type, wanted) as T);
  };
  const withDefaults: GraphQLArgument[] = [];
  function relink(holder: { type: GraphQLType; astNode?: object | null }): void {
    holder.type = final(holder.type);
    if ((holder as GraphQLArgument).astNode?.defaultValue) withDefaults.push(holder as GraphQLArgument);
  }
  const pacer = new Pacer();
  await pacer.pause();
  for (const type of types.values()) {
    if (isIntrospectionType(type)) continue;
    const members = "getTypes" in type ? type.getTypes() : "getInterfaces" in type ? type.getInterfaces() : [];
    Object.assign(members, members.map(final));
    for (const field of Object.values("getFields" in type ? type.getFields() : {})) {
      relink(field);
      if ("args" in field) field.args.forEach(relink);
    }
    if (pacer.isDue()) await pacer.pause();
  }
  for (const directive of config.directives) if (directive.astNode) directive.args.forEach(relink);
  // A default value of a generated input type was read against its stand-in. One default may also depend on another.
  for (const input of [...withDefaults, ...withDefaults])
    input.defaultValue = valueFromAST(input.astNode?.defaultValue, input.type);

  const { query, mutation, subscription } = config;
  return assembleSchema({
    ...config,
    query: query && final(query),
    mutation: mutation && final(mutation),
    subscription: subscription && final(subscription),
    types: [...types.values()],
    assumeValid: true,
  });
}

function addTo(real: GraphQLObjectType, standIn: GraphQLObjectType): void {
  for (const field of Object.values(standIn.getFields())) if (field.astNode) real.getFields()[field.name] = field;
  (real.getInterfaces() as GraphQLNamedType[]).push(...standIn.getInterfaces());
  real.extensionASTNodes = standIn.extensionASTNodes;
}

/** `named` inside the lists and non-nulls of `type`. */
function wrappedLike(type: GraphQLType, named: GraphQLNamedType): GraphQLType {
  if (type instanceof GraphQLList) return new GraphQLList(wrappedLike(type.ofType, named));
  return type instanceof GraphQLNonNull
    ? new GraphQLNonNull(wrappedLike(type.ofType, named) as GraphQLNullableType)
    : named;
}
