import type { GraphQLField, GraphQLNamedType, GraphQLSchema } from "graphql";
import type { Column, Model, Relation, Table } from "../model/types.js";
import type { MakeAction } from "./execution.js";
import type { Operations } from "./operation/prepare.js";

/**
 * What a field of the schema stands for. The kind tells what it needs of its parent row, and `act` is set where it does
 * work of its own. A field that only reads a property of its parent, such as `edges`, has no meaning.
 */
export type FieldMeaning = (
  | { kind: "column"; column: Column }
  | { kind: "one" | "many"; relation: Relation }
  /** A resolver of the application's. Without `columns` it gets all that are visible. */
  | { kind: "custom"; columns: Column[] | undefined }
  /** "keyed" needs the row's key, and "action" nothing of a row. "section" is an object within a group. */
  | { kind: "id" | "keyed" | "section" | "action" }
) & { act?: MakeAction };

export type TypeMeaning =
  | { kind: "row" | "edge" | "connection"; table: Table }
  | { kind: "comparison" }
  | { kind: "query"; model: Model; operations: Operations };

/** A function holds the meaning, since tools that merge schemas copy extensions deeply, and a model has cycles. */
export const withMeaning = (meaning: FieldMeaning | TypeMeaning): { edgewise: () => unknown } => ({
  edgewise: () => meaning,
});

const meaningIn = ({ extensions }: { extensions: unknown }): unknown =>
  (extensions as { edgewise?: () => unknown } | undefined)?.edgewise?.();

export const fieldMeaning = (field: GraphQLField<unknown, unknown>): FieldMeaning | undefined =>
  meaningIn(field) as FieldMeaning | undefined;

export const typeMeaning = (type: GraphQLNamedType): TypeMeaning | undefined =>
  meaningIn(type) as TypeMeaning | undefined;

/** What belongs to a whole schema is kept on Query, since extending a schema drops the schema's own extensions. */
export function rootMeaning(schema: GraphQLSchema): Extract<TypeMeaning, { kind: "query" }> | undefined {
  const query = schema.getQueryType();
  const meaning = query && typeMeaning(query);
  return meaning?.kind === "query" ? meaning : undefined;
}

/** The table whose rows, edges or connections a type stands for. */
export function tableOf(
  type: GraphQLNamedType | null | undefined,
  kind: "row" | "edge" | "connection",
): Table | undefined {
  const meaning = type && typeMeaning(type);
  return meaning?.kind === kind ? meaning.table : undefined;
}
