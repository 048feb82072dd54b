import { addResolversToSchema } from "@graphql-tools/schema";
import {
  type DefinitionNode,
  type DocumentNode,
  defaultFieldResolver,
  defaultTypeResolver,
  extendSchema,
  type GraphQLObjectType,
  GraphQLSchema,
  isAbstractType,
  isIntrospectionType,
  isObjectType,
  isTypeExtensionNode,
  Kind,
  parse,
  validateSchema,
  visit,
} from "graphql";
import type { Extension, FieldResolver, Resolver } from "../../config/types.js";
import { configError } from "../../config/validate.js";
import { didYouMean, messageOf, SetupError } from "../../errors.js";
import type { Column } from "../../model/types.js";
import { asList } from "../../values.js";
import { customAction } from "../actions/custom.js";
import { acting } from "../execution.js";
import { tableOf } from "../meanings.js";
import { definitionsOf } from "./names.js";
import { SCALARS } from "./scalars.js";

type FieldResolvers = Record<string, Resolver | FieldResolver | undefined>;

/** Adds the application's own types, fields and resolvers. */
export function extend(generated: GraphQLSchema, { typeDefs, resolvers = {} }: Extension): GraphQLSchema {
  const typed = blaming("extend.typeDefs", () => addTypes(generated, typeDefs));
  const typeNames = Object.keys(typed.getTypeMap());
  const unknown = Object.keys(resolvers).find((name) => !typeNames.includes(name));
  if (unknown) throw configError("extend.resolvers", `there is no type "${unknown}".${didYouMean(unknown, typeNames)}`);

  const ofOtherTypes = Object.entries(resolvers).filter(([name]) => !isObjectType(typed.getType(name)));
  const schema = blaming("extend.resolvers", () =>
    addResolversToSchema({ schema: typed, resolvers: Object.fromEntries(ofOtherTypes) as never }),
  );
  for (const type of Object.values(schema.getTypeMap())) {
    if (isObjectType(type) && !isIntrospectionType(type))
      addResolvers(type, (resolvers[type.name] ?? {}) as FieldResolvers);
    if (!isAbstractType(type)) continue;
    // A row is read again before its type is asked for, and may then lack what the application's own test looks at.
    const { resolveType } = type;
    type.resolveType = (value, ...rest) =>
      value.__typename ?? resolveType?.(value, ...rest) ?? defaultTypeResolver(value, ...rest);
  }
  return schema;
}

function blaming<T>(entry: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SetupError ? error : configError(entry, messageOf(error).replace(/\s*\n\s*/g, " "));
  }
}

/** The engine would not know a new filter or enum value, and what stands behind a connection or a payload is private. */
function checkExtendable(generated: GraphQLSchema, name: string): void {
  const type = generated.getType(name);
  const table = tableOf(type, "row");
  if (!type || name === "Query" || name === "Mutation" || (table && !table.groupsOf)) return;
  throw new Error(`${name} is generated, and cannot be extended. Extend Query, Mutation or a table's type`);
}

function addTypes(generated: GraphQLSchema, typeDefs: Extension["typeDefs"]): GraphQLSchema {
  const given = asList(typeDefs).flatMap(definitionsOf);
  for (const node of given) if (isTypeExtensionNode(node)) checkExtendable(generated, node.name.value);
  const isOurScalar = (name: string): boolean => Object.hasOwn(SCALARS, name);
  const roots = new Set(["Query", ...(generated.getMutationType() ? ["Mutation"] : [])]);

  // `type Query` and `extend type Query` both add fields, so that a schema that stood alone needs no rewriting.
  const definitions = given.flatMap((node): DefinitionNode[] => {
    if (node.kind === Kind.SCALAR_TYPE_DEFINITION && isOurScalar(node.name.value)) return [];
    if (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.OBJECT_TYPE_EXTENSION) return [node];
    const name = node.name.value;
    if (name === "Subscription") throw new Error("subscriptions are not supported");
    if (roots.has(name)) return [{ ...node, kind: Kind.OBJECT_TYPE_EXTENSION }];
    if (name !== "Mutation") return [node];
    roots.add(name);
    return [
      { ...node, kind: Kind.OBJECT_TYPE_DEFINITION },
      ...parse("extend schema { mutation: Mutation }").definitions,
    ];
  });
  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions };

  const config = generated.toConfig();
  const types = [...config.types];
  visit(document, {
    NamedType({ name: { value } }) {
      if (isOurScalar(value)) types.push(SCALARS[value as keyof typeof SCALARS]);
    },
  });
  const schema = extendSchema(new GraphQLSchema({ ...config, types, assumeValid: false }), document);
  const [problem] = validateSchema(schema);
  if (problem) throw problem;
  return schema;
}

function addResolvers(type: GraphQLObjectType, resolvers: FieldResolvers): void {
  const own = Object.values(type.getFields()).filter((field) => field.astNode);
  const names = own.map((field) => field.name);
  const entry = `extend.resolvers.${type.name}`;
  if (typeof resolvers !== "object") throw configError(entry, "expected an object of resolvers by field");
  for (const name of Object.keys(resolvers)) {
    if (name === "__isTypeOf") type.isTypeOf = resolvers[name] as never;
    else if (!names.includes(name))
      throw configError(entry, `typeDefs adds no field "${name}".${didYouMean(name, names)}`);
  }
  for (const field of own) {
    const hasResolver = Object.hasOwn(resolvers, field.name);
    // A row has no property of that name, so the field could only ever be null.
    if (!hasResolver && tableOf(type, "row")) throw configError(entry, `the field "${field.name}" needs a resolver`);
    const given = hasResolver ? resolvers[field.name] : defaultFieldResolver;
    const { resolve, columns, ...others } = typeof given === "function" ? { resolve: given } : { ...given };
    if (typeof resolve !== "function" || !Array.isArray(columns ?? []) || Object.keys(others).length > 0)
      throw configError(`${entry}.${field.name}`, "expected a function, or { resolve, columns }");
    const needed = columns?.map((name) => columnNamed(type, name, `${entry}.${field.name}.columns`));
    const { extensions, ...rest } = acting(customAction(resolve, needed), { kind: "custom", columns: needed });
    Object.assign(field, rest, { extensions: { ...field.extensions, ...extensions } });
  }
}

function columnNamed(type: GraphQLObjectType, name: string, entry: string): Column {
  const table = tableOf(type, "row");
  if (!table) throw configError(entry, `${type.name} is not a table's type`);
  // A resolver may work something out from a hidden column, as long as that can go by its own name on the row.
  const columns = table.columns.filter(
    ({ hidden, field, args }) => !args?.length && (!hidden || !table.fields.has(field)),
  );
  const column = columns.find((each) => each.field === name) ?? columns.find((each) => each.name === name);
  if (column) return column;
  throw configError(
    entry,
    `there is no field "${name}".${didYouMean(
      name,
      columns.map((each) => each.field),
    )}`,
  );
}
