import type { GraphQLField, GraphQLNamedType, GraphQLSchema } from "graphql";
import type { Resolver, WriteAction } from "../config/types.js";
import type { Column, Link, Model, Relation, Table } from "../model/types.js";

/** What a field of the schema stands for. Fields that only read a property of their parent have none. */
export type FieldRole =
  | { kind: "column"; column: Column }
  | { kind: "id" }
  | { kind: "one"; relation: Relation }
  | { kind: "connection"; table: Table; relation: Relation | null }
  | { kind: "groups"; table: Table }
  | { kind: "lookup"; link: Link }
  | { kind: "node" | "nodes" }
  | { kind: "mutation"; table: Table; action: WriteAction; many: boolean }
  | { kind: "written"; table: Table; as: "row" | "rows" | "edge" }
  | { kind: "custom"; resolve: Resolver; columns: Column[] | undefined };

export type RoleOf<Kind extends FieldRole["kind"]> = FieldRole & { kind: Kind };

export type TypeRole =
  { kind: "row" | "edge" | "connection"; table: Table } | { kind: "comparison" } | { kind: "query"; model: Model };

/** The role hides in a function, since tools that merge schemas copy extensions deeply, and a model has cycles. */
export const withRole = (role: FieldRole | TypeRole): { edgewise: () => unknown } => ({ edgewise: () => role });

const roleIn = ({ extensions }: { extensions: unknown }): unknown =>
  (extensions as { edgewise?: () => unknown } | undefined)?.edgewise?.();

export const fieldRole = (field: GraphQLField<unknown, unknown>): FieldRole | undefined =>
  roleIn(field) as FieldRole | undefined;

export const typeRole = (type: GraphQLNamedType): TypeRole | undefined => roleIn(type) as TypeRole | undefined;

/** It is kept on Query, since extending a schema drops the schema's own extensions. */
export function modelOf(schema: GraphQLSchema): Model | undefined {
  const query = schema.getQueryType();
  const role = query && typeRole(query);
  return role?.kind === "query" ? role.model : undefined;
}

/** The table whose rows, edges or connections a type stands for. */
export function tableOf(
  type: GraphQLNamedType | null | undefined,
  kind: "row" | "edge" | "connection",
): Table | undefined {
  const role = type && typeRole(type);
  return role?.kind === kind ? role.table : undefined;
}
