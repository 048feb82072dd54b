import type { Limits } from "../config/types.js";
import { fieldOfFilterName } from "../model/columns.js";
import { linkBy } from "../model/table.js";
import type { Column, Table } from "../model/types.js";
import { allOf } from "../request/conditions.js";
import { parseFilter } from "../request/filter.js";
import { expectFields, expectObject, writeValue } from "../request/input.js";
import { parsePageSpec } from "../request/page.js";
import type { Key, PageSpec } from "../request/types.js";
import { isPlainObject, type PlainObject } from "../values.js";

/** A connection that a resolver asks for. It is read once the query's fields under it are known. */
export class ConnectionQuery {
  readonly args: PlainObject;
  readonly #where: PlainObject;

  /** `args` may hold arguments of the field's own, which are passed over. */
  constructor(
    readonly table: Table,
    args: unknown = {},
    options: unknown = {},
  ) {
    const { first, after, last, before, offset, around, where, orderBy } = expectObject(args, "args");
    this.args = { first, after, last, before, offset, around, where, orderBy };
    this.#where = expectObject(expectFields(options, ["where"], "options").where ?? {}, "where");
  }

  /**
   * Splits the resolver's filter into its equalities, which become a key, and the rest. Queries that differ only in
   * that key have one signature, and are read in one statement, as a relation is for many parents.
   */
  split(): { signature: string; key: Key; parse(limits: Limits): PageSpec } {
    const { table, args } = this;
    const columns: Column[] = [];
    const key: Key = [];
    const rest: PlainObject = {};
    for (const [name, tests] of Object.entries(this.#where)) {
      const field = table.fields.get(fieldOfFilterName(name));
      const value = isPlainObject(tests) && Object.keys(tests).length === 1 ? tests.eq : undefined;
      const liftable =
        field?.kind === "column" && !field.args && (field.type.family === "comparable" || field.type.family === "text");
      if (liftable && value !== undefined && value !== null) {
        columns.push(field);
        key.push(writeValue(field.type, value, `where.${name}.eq`).text);
      } else rest[name] = tests;
    }
    const signature = JSON.stringify([columns.map(({ field }) => field), rest, args], (_, value) =>
      value === undefined || typeof value === "bigint" ? { [typeof value]: String(value) } : value,
    );
    const parse = (limits: Limits): PageSpec => {
      const spec = parsePageSpec(table, columns.length > 0 ? linkBy(table, columns) : null, args, "graphql", limits);
      const filter = allOf([parseFilter(table, rest, "where", "resolver", limits), spec.rowSet.filter]);
      return { ...spec, rowSet: { ...spec.rowSet, filter } };
    };
    return { signature, key, parse };
  }
}
