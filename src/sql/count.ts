import type { CountPlan } from "../plan/reads.js";
import { BIGINT } from "../request/exprs.js";
import type { RowSet } from "../request/types.js";
import { sameItems } from "../values.js";
import { beginRead } from "./parents.js";
import { type Printed, type Printer, whereClause } from "./printer.js";
import { scanOf } from "./scan.js";

/** A count gives one row for each parent, in their order. An estimate gives the planner's report. */
export function printCount(printer: Printer, plan: CountPlan): Printed {
  const { kind, rowSet, upTo } = plan;
  const { values, lateral, ordinal } = beginRead(printer, plan);
  const { item, conditions } = scanOf(printer, rowSet, values, []);
  const all = item.sql + whereClause(conditions);
  if (kind === "estimate") return { text: `EXPLAIN (FORMAT JSON) SELECT FROM ${all}`, once: true };
  const count = `SELECT count(*) FROM ${upTo ? `(SELECT FROM ${all} LIMIT ${printer.value(upTo, BIGINT)}) limited` : all}`;
  return {
    text: ordinal ? `SELECT counted.count FROM ${lateral}(${count}) counted ORDER BY ${ordinal}` : count,
    anyValues: !rowSet.filter && !printer.guardOf(rowSet.table) && hasSelectiveIndex(rowSet),
  };
}

/** With fewer parents the average one has so many children that a generic plan may scan the table, even for a rare one. */
const MANY_PARENTS = 1000;

/** Whether an index finds a parent's rows, and the planner will take it whoever the parent is. */
function hasSelectiveIndex({ table, link }: RowSet): boolean {
  if (!link || link.junction || table.plannedForUser) return false;
  const names = link.targetColumns.map(({ name }) => name);
  const parent = table.references.find(({ sourceColumns }) => sameItems(sourceColumns, link.targetColumns))?.target;
  return (table.indexes ?? []).some(({ predicate, unique, columns }) => {
    const leading = columns.slice(0, names.length).map(({ name, plain }) => plain && name);
    const isSelective = (unique && columns.length === names.length) || (parent?.estimatedRows ?? 0) >= MANY_PARENTS;
    return predicate === null && sameItems(leading, names) && isSelective;
  });
}
