import type { AggregateFunction, Column, Field, Table } from "./types.js";
import { builtinType, INT } from "./values/builtins.js";
import type { ValueType } from "./values/types.js";

/**
 * The groups of a table, as a table: its columns are the keys and the aggregates. So groups are filtered, sorted and
 * paged by the same code as rows are, and `aggregate` is the single group that results from grouping by nothing.
 */
export function groupsOf(table: Table): Table {
  table.groups ??= buildGroups(table);
  return table.groups;
}

function buildGroups(table: Table): Table {
  const fields = new Map<string, Field>();
  const columns: Column[] = [];
  const shown = table.columns.filter((column) => !column.hidden && !column.args?.length);

  const addSection = (aggregate: AggregateFunction | null, typeOf: (type: ValueType) => ValueType | false): void => {
    const section = aggregate ?? "key";
    const members = shown.flatMap((from): Column[] => {
      const type = typeOf(from.type);
      if (!type) return [];
      const name = `${section}(${from.name})`;
      const derived = { from, aggregate };
      return [
        {
          ...from,
          ...ALREADY_APPLIED,
          name,
          type: { ...type, columnCast: "", unwrapsDomain: false },
          nullable: true,
          section,
          derived,
        },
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
    keyIsDeclared: false,
    uniqueKeys: [],
    lookups: [],
    references: [],
    indexes: [],
    scope: undefined,
    defaultOrder: undefined,
    writes: [],
    rules: {},
    upsert: false,
    groupsOf: table,
  };
}

/** Groups are made of values that have been computed and masked already. */
const ALREADY_APPLIED = { expression: undefined, args: undefined, routine: undefined, visible: undefined };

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
