import type { Limits } from "../config/types.js";
import { fieldOfFilterName } from "../model/columns.js";
import { linkBy } from "../model/table.js";
import type { Column, Table } from "../model/types.js";
import { allOf } from "../paging/conditions.js";
import { parseFilter } from "../paging/filter.js";
import { expectFields, expectObject, writeValue } from "../paging/input.js";
import { parsePageRequest } from "../paging/request.js";
import type { Key, PageRequest } from "../paging/types.js";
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
    const { first, after, last, before, offset, where, orderBy } = expectObject(args, "args");
    this.args = { first, after, last, before, offset, where, orderBy };
    this.#where = expectObject(expectFields(options, ["where"], "options").where ?? {}, "where");
  }

  /**
   * Takes the equalities out of the resolver's filter, as a key. Queries of one signature differ in that key alone, and
   * so are read together, as the connections of a relation are.
   */
  split(): { signature: string; key: Key; parse(limits: Limits): PageRequest } {
    const { table, args } = this;
    const columns: Column[] = [];
    const key: Key = [];
    const rest: PlainObject = {};
    for (const [name, tests] of Object.entries(this.#where)) {
      const field = table.fields.get(fieldOfFilterName(name));
      const value = isPlainObject(tests) && Object.keys(tests).length === 1 ? tests.eq : undefined;
      const liftable = field?.kind === "column" && (field.type.family === "comparable" || field.type.family === "text");
      if (liftable && value !== undefined && value !== null) {
        columns.push(field);
        key.push(writeValue(field.type, value, `where.${name}.eq`).text);
      } else rest[name] = tests;
    }
    const signature = JSON.stringify([columns.map(({ field }) => field), rest, args], (_, value) =>
      value === undefined || typeof value === "bigint" ? { [typeof value]: String(value) } : value,
    );
    const parse = (limits: Limits): PageRequest => {
      const request = parsePageRequest(
        table,
        columns.length > 0 ? linkBy(table, columns) : null,
        args,
        "graphql",
        limits,
      );
      const filter = allOf([parseFilter(table, rest, "where", "resolver", limits), request.rows.filter]);
      return { ...request, rows: { ...request.rows, filter } };
    };
    return { signature, key, parse };
  }
}
