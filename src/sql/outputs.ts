import type { Column } from "../model/types.js";
import { holderOf, KEY, type Layout, linkProperty } from "../plan/layout.js";
import type { Selection } from "../plan/selection.js";
import type { Cell } from "../request/types.js";
import { zip } from "../values.js";
import { cellsOfSelection } from "./cells.js";
import type { Printer } from "./printer.js";
import { leftJoin } from "./scan.js";
import { type FromItem, linkKeySql } from "./tables.js";

/** The list of a SELECT, in which each expression stands once. */
export class Outputs {
  readonly #indexes = new Map<string, number>();

  /** Adds an expression if it is new, and gives its index. */
  add(sql: string): number {
    if (!this.#indexes.has(sql)) this.#indexes.set(sql, this.#indexes.size);
    return this.#indexes.get(sql) as number;
  }

  get list(): string[] {
    return [...this.#indexes.keys()];
  }
}

/** Adds all that a selection reads to `outputs`. It gives the layout of the result, and the joins for to-ones. */
export function selectInto(
  outputs: Outputs,
  printer: Printer,
  selection: Selection,
  item: FromItem,
): { layout: Layout; joins: string } {
  const { table, columns, calls, linked, joined } = selection;
  const add = (cell: Cell): number => outputs.add(item.cell(cell) + cell.type.readCast);
  const value = (property: string, holder: string | symbol | undefined, cell: Cell): Layout["values"][number] => ({
    property,
    holder,
    index: add(cell),
    read: cell.type.read,
  });
  const layout: Layout = {
    table,
    globalId: selection.globalId ? table.key.map(add) : null,
    values: [
      ...[...columns].map((column) => value(column.field, holderOf(column), column)),
      ...[...calls].map(([property, call]) => value(property, undefined, call)),
    ],
    containers: [...columns, ...calls.values()].filter(({ type }) => type.element || type.scalar === "JSON").map(add),
    keys: selection.key ? [{ property: KEY, indexes: table.key.map(add) }] : [],
    joins: [],
  };
  for (const relation of linked) {
    const key = linkKeySql(relation, item, (owner, cell) => owner.cell(cell));
    const indexes = zip(key, relation.sourceColumns).map(([sql, { type }]) => outputs.add(sql + type.readCast));
    layout.keys.push({ property: linkProperty(relation), indexes });
  }
  let joins = "";
  for (const [relation, nested] of joined) {
    const { target, sql } = leftJoin(printer, relation, item, cellsOfSelection(nested));
    const witness = outputs.add(target.cell(relation.targetColumns[0] as Column));
    const inner = selectInto(outputs, printer, nested, target);
    joins += sql + inner.joins;
    layout.joins.push({ property: relation.field, witness, layout: inner.layout });
  }
  return { layout, joins };
}
