import { remember } from "../values.js";
import type { AggregateFunction, Column, Field, Table } from "./types.js";
import { builtinType, INT } from "./values/builtins.js";
import type { ValueType } from "./values/types.js";

const groupTables = new WeakMap<Table, Table>();

/**
 * The groups of a table, as a table: its columns are the keys and the aggregates. So groups are filtered, sorted and
 * paged by the same code as rows are, and an aggregate is the one group that no key gives.
 */
export function groupsOf(table: Table): Table {
  return remember(groupTables, table, () => {
    const fields = new Map<string, Field>();
    const columns: Column[] = [];
    const visible = table.columns.filter((column) => !column.hidden);

    const addSection = (aggregate: AggregateFunction | null, typeOf: (type: ValueType) => ValueType | false): void => {
      const section = aggregate ?? "key";
      const members = visible.flatMap((from): Column[] => {
        const type = typeOf(from.type);
        if (!type) return [];
        const name = `${section}(${from.name})`;
        const derived = { from, aggregate };
        return [
          { ...from, name, type: { ...type, columnCast: "" }, nullable: true, expression: undefined, section, derived },
        ];
      });
      columns.push(...members);
      const byField = new Map(members.map((column) => [column.field, column]));
      if (members.length > 0) fields.set(section, { kind: "section", field: section, fields: byField });
    };

    addSection(null, (type) => type.sortable && type);
    fields.set(COUNT.field, COUNT);
    addSection("sum", (type) => type.sum !== undefined && builtinType(type.sum));
    addSection("avg", (type) => type.avg !== undefined && builtinType(type.avg));
    addSection("min", (type) => type.hasExtremes && type);
    addSection("max", (type) => type.hasExtremes && type);

    return {
      ...table,
      identity: `groups(${table.identity})`,
      names: { ...table.names, type: `${table.names.type}AggregateGroup` },
      columns: [COUNT, ...columns],
      fields,
      key: [],
      lookups: [],
      references: [],
      indexes: [],
      scope: undefined,
      defaultOrder: undefined,
      writes: [],
      groupsOf: table,
    };
  });
}

const COUNT: Column = {
  kind: "column",
  name: "count",
  field: "count",
  description: "The number of rows.",
  type: INT,
  nullable: false,
  collation: null,
  hidden: false,
  derived: { from: null, aggregate: "count" },
  writable: false,
  generated: true,
  hasDefault: false,
};
