import { addResolversToSchema } from "@graphql-tools/schema";
import {
  type DefinitionNode,
  type DocumentNode,
  defaultFieldResolver,
  defaultTypeResolver,
  extendSchema,
  type GraphQLNamedType,
  type GraphQLObjectType,
  type GraphQLSchema,
  isAbstractType,
  isIntrospectionType,
  isObjectType,
  isTypeDefinitionNode,
  isTypeExtensionNode,
  Kind,
  type OperationTypeNode,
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
import { graft, outlineOf } from "./graft.js";
import { definitionsOf } from "./names.js";
import { SCALARS } from "./scalars.js";

type FieldResolvers = Record<string, Resolver | (Partial<FieldResolver> & { subscribe?: Resolver }) | undefined>;

const ROOTS = ["Query", "Mutation", "Subscription"];

/** Adds the application's own types, fields and resolvers. The generated schema is of no use afterwards. */
export async function extend(
  generated: GraphQLSchema,
  { typeDefs, resolvers = {} }: Extension,
): Promise<GraphQLSchema> {
  const typed = blaming("extend.typeDefs", () => addTypes(generated, typeDefs, Object.keys(resolvers)));
  const unknown = Object.keys(resolvers).find((name) => !typed.getType(name));
  if (unknown) {
    const hint = didYouMean(unknown, Object.keys(typed.getTypeMap()));
    throw configError("extend.resolvers", `there is no type "${unknown}".${hint}`);
  }
  const ofOtherTypes = Object.entries(resolvers).filter(([name]) => !isObjectType(typed.getType(name)));
  const outline = blaming("extend.resolvers", () =>
    addResolversToSchema({ schema: typed, resolvers: Object.fromEntries(ofOtherTypes) as never }),
  );

  const schema = await graft(outline, generated);
  const types = Object.keys(outline.getTypeMap()).flatMap((name) => schema.getType(name) ?? []);
  blaming("extend.typeDefs", () => validateTypes(schema, types));
  for (const type of types) {
    if (isObjectType(type) && !isIntrospectionType(type))
      addResolvers(type, (resolvers[type.name] ?? {}) as FieldResolvers, type === schema.getSubscriptionType());
    if (!isAbstractType(type)) continue;
    // A row that a resolver returns is read again, and may then lack what the application's resolveType looks at.
    const { resolveType } = type;
    type.resolveType = (value, ...rest) =>
      value.__typename ?? resolveType?.(value, ...rest) ?? defaultTypeResolver(value, ...rest);
  }
  return schema;
}

/** Validates only the types that the application has written to, since the generated ones take seconds and are valid. */
function validateTypes(schema: GraphQLSchema, types: GraphQLNamedType[]): void {
  const written = types.filter(({ astNode, extensionASTNodes }) => astNode || extensionASTNodes.length > 0);
  const getTypeMap = () => Object.fromEntries(written.map((type) => [type.name, type]));
  const [problem] = validateSchema(Object.assign(Object.create(schema), { getTypeMap, __validationErrors: undefined }));
  if (problem) throw problem;
}

function blaming<T>(entry: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SetupError ? error : configError(entry, messageOf(error).replace(/\s*\n\s*/g, " "));
  }
}

/** The engine could not apply a new filter or enum value, and a connection or a payload has no row to give a resolver. */
function checkExtendable(generated: GraphQLSchema, name: string): void {
  const type = generated.getType(name);
  const table = tableOf(type, "row");
  if (!type || ROOTS.includes(name) || (table && !table.groupsOf)) return;
  throw new Error(
    `${name} is generated, and cannot be extended. Extend Query, Mutation, Subscription or a table's type`,
  );
}

/** Gives an outline of the generated schema, with the application's definitions added to it. */
function addTypes(generated: GraphQLSchema, typeDefs: Extension["typeDefs"], withResolvers: string[]): GraphQLSchema {
  const given = asList(typeDefs).flatMap(definitionsOf);
  for (const node of given) if (isTypeExtensionNode(node)) checkExtendable(generated, node.name.value);
  const isOurScalar = (name: string): boolean => Object.hasOwn(SCALARS, name);
  const roots = new Set(ROOTS.filter((name) => generated.getRootType(name.toLowerCase() as OperationTypeNode)));

  // `type Query` and `extend type Query` both add fields, so that a schema that stood alone needs no rewriting.
  const definitions = given.flatMap((node): DefinitionNode[] => {
    if (node.kind === Kind.SCALAR_TYPE_DEFINITION && isOurScalar(node.name.value)) return [];
    if (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.OBJECT_TYPE_EXTENSION) return [node];
    const name = node.name.value;
    if (roots.has(name)) return [{ ...node, kind: Kind.OBJECT_TYPE_EXTENSION }];
    if (!ROOTS.includes(name) || generated.getType(name)) return [node];
    roots.add(name);
    return [
      { ...node, kind: Kind.OBJECT_TYPE_DEFINITION },
      ...parse(`extend schema { ${name.toLowerCase()}: ${name} }`).definitions,
    ];
  });
  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions };

  const defined = new Set(definitions.flatMap((node) => (isTypeDefinitionNode(node) ? node.name.value : [])));
  const used = new Set(withResolvers);
  for (const node of definitions) if (isTypeExtensionNode(node)) used.add(node.name.value);
  const scalars: GraphQLNamedType[] = [];
  visit(document, {
    NamedType({ name: { value } }) {
      used.add(value);
      if (isOurScalar(value)) scalars.push(SCALARS[value as keyof typeof SCALARS]);
    },
  });
  // The error for a misspelt name can suggest the right one only if the outline has every type.
  const isKnown = (name: string): boolean => defined.has(name) || isOurScalar(name) || !!generated.getType(name);
  const names = new Set([...used].every(isKnown) ? used : Object.keys(generated.getTypeMap()));
  visit(document, { Name: ({ value }) => void names.add(value) });
  return extendSchema(outlineOf(generated, names, scalars), document);
}

function addResolvers(type: GraphQLObjectType, resolvers: FieldResolvers, isSubscription: boolean): void {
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
    const parts: Exclude<typeof given, Resolver> = typeof given === "function" ? { resolve: given } : { ...given };
    const { resolve = isSubscription ? defaultFieldResolver : undefined, subscribe, columns, ...others } = parts;
    if (isSubscription && typeof subscribe !== "function")
      throw configError(
        `${entry}.${field.name}`,
        "expected { subscribe, resolve }, where subscribe returns an async iterable",
      );
    const hasOthers = Object.keys(others).length > 0 || (subscribe && !isSubscription);
    if (typeof resolve !== "function" || !Array.isArray(columns ?? []) || hasOthers)
      throw configError(`${entry}.${field.name}`, "expected a function, or { resolve, columns }");
    const needed = columns?.map((name) => columnNamed(type, name, `${entry}.${field.name}.columns`));
    const { extensions, ...rest } = acting(customAction(resolve, needed), { kind: "custom", columns: needed });
    Object.assign(field, rest, { subscribe, extensions: { ...field.extensions, ...extensions } });
  }
}

function columnNamed(type: GraphQLObjectType, name: string, entry: string): Column {
  const table = tableOf(type, "row");
  if (!table) throw configError(entry, `${type.name} is not a table's type`);
  // A resolver may ask for a hidden column, unless a visible field has taken that column's name.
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
