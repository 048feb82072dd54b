import { createHash } from "node:crypto";
import type { Direction, Limits } from "../config/types.js";
import { invalidArgument, limitExceeded, show } from "../errors.js";
import type { Column, Field, Table } from "../model/types.js";
import { asList, remember } from "../values.js";
import { FINGERPRINT_BYTES } from "./cursor.js";
import { countOf, hasOnlyNulls, identityOf, parseCall, takesArguments, through } from "./exprs.js";
import { checkDepth, expectFields, expectObject, unknownName } from "./input.js";
import type { Expr, Order, OrderKey } from "./types.js";

type Placement = Pick<OrderKey, "descending" | "nullsFirst">;

export const DIRECTIONS: Record<Direction, Placement> = {
  ASC: { descending: false, nullsFirst: false },
  ASC_NULLS_FIRST: { descending: false, nullsFirst: true },
  ASC_NULLS_LAST: { descending: false, nullsFirst: false },
  DESC: { descending: true, nullsFirst: true },
  DESC_NULLS_FIRST: { descending: true, nullsFirst: true },
  DESC_NULLS_LAST: { descending: true, nullsFirst: false },
};

/** The order that `orderBy` asks for, made total by the columns of `key` that it lacks. */
export function parseOrder(table: Table, orderBy: unknown, limits: Limits, key: Column[] = table.key): Order {
  const asked = parseKeys(table, orderBy, limits);
  return totalOrder(table, asked.length > 0 ? asked : parseKeys(table, table.defaultOrder, limits), key);
}

export function totalOrder(table: Table, asked: OrderKey[], key: Column[]): Order {
  const keys = new Map<string, OrderKey>();
  const missing = new Set<Expr>(key);
  for (const each of asked) {
    // Once the key is in, no later item can change the order.
    if (missing.size === 0) break;
    remember(keys, identityOf(each.expr), () => each);
    missing.delete(each.expr);
  }
  const placement = [...keys.values()].at(-1)?.descending ? DIRECTIONS.DESC : DIRECTIONS.ASC;
  for (const expr of missing) keys.set(identityOf(expr), { expr, ...placement });

  let signature = table.identity;
  for (const [identity, { descending, nullsFirst }] of keys) {
    signature += `\0${identity}\0${descending ? "desc" : "asc"}\0${nullsFirst ? "first" : "last"}`;
  }
  return { keys: [...keys.values()], fingerprint: fingerprintOf(signature) };
}

export const fingerprintOf = (signature: string): Buffer =>
  createHash("sha256").update(signature).digest().subarray(0, FINGERPRINT_BYTES);

export const reversed = ({ expr, descending, nullsFirst }: OrderKey): OrderKey => ({
  expr,
  descending: !descending,
  nullsFirst: !nullsFirst,
});

/** The table's own column that a key sorts by, if it is one. */
export const ownColumnOf = ({ expr }: OrderKey): Column | undefined => (expr.kind === "column" ? expr : undefined);

const joinsIn = (expr: Expr): number =>
  expr.kind === "through" ? 1 + joinsIn(expr.of) : Number(expr.kind === "count");

export function parseKeys(table: Table, orderBy: unknown, limits: Limits): OrderKey[] {
  if (orderBy === null || orderBy === undefined) return [];
  const items = asList(orderBy);
  if (items.length > limits.maxFilterNodes) {
    const problem = `Argument "orderBy" has more than ${limits.maxFilterNodes} items`;
    throw limitExceeded(problem, "maxFilterNodes", "Use fewer.");
  }
  const keys = items.flatMap((item, index) => parseItem(table.fields, item, `orderBy[${index}]`, 0, limits) ?? []);
  if (keys.reduce((sum, { expr }) => sum + joinsIn(expr), 0) > limits.maxStatements) {
    const problem = `Argument "orderBy" goes through more than ${limits.maxStatements} relations`;
    throw limitExceeded(problem, "maxStatements", "Use fewer.");
  }
  return keys;
}

function parseItem(
  fields: ReadonlyMap<string, Field>,
  item: unknown,
  parent: string,
  depth: number,
  limits: Limits,
): OrderKey | undefined {
  const entry = onlyEntry(item, parent);
  if (!entry) return undefined;
  const [name, value] = entry;
  const field = fields.get(name);
  if (!field) throw unknownName(parent, name, fields.keys());
  const path = `${parent}.${name}`;

  if (field.kind === "section") return parseItem(field.fields, value, path, depth, limits);
  if (field.kind === "column") return parseColumnItem(field, value, path);
  checkDepth(depth + 1, limits.maxDepth, 'Argument "orderBy"');
  if (field.kind === "one") {
    const key = parseItem(field.target.fields, value, path, depth + 1, limits);
    return key && { ...key, expr: through(field, key.expr) };
  }
  const count = onlyEntry(value, path);
  if (!count) return undefined;
  if (count[0] !== "count") throw unknownName(path, count[0], ["count"]);
  return { expr: countOf(field), ...placementOf(count[1], `${path}.count`) };
}

function parseColumnItem(column: Column, value: unknown, path: string): OrderKey | undefined {
  if (!column.type.sortable) throw invalidArgument(path, "names a column whose type has no order.");
  if (!takesArguments(column)) return { expr: column, ...placementOf(value, path) };
  const { args, direction } = expectFields(value, ["args", "direction"], path);
  const expr = parseCall(column, args, `${path}.args`);
  return hasOnlyNulls(expr) ? undefined : { expr, ...placementOf(direction ?? "ASC", `${path}.direction`) };
}

function onlyEntry(item: unknown, path: string): [string, unknown] | undefined {
  if (item === null || item === undefined) return undefined;
  const entries = Object.entries(expectObject(item, path)).filter(([, value]) => value !== null && value !== undefined);
  if (entries.length <= 1) return entries[0];
  const example = entries.map(([name]) => `{ ${name}: … }`).join(", ");
  throw invalidArgument(
    path,
    `has several fields, whose order GraphQL does not keep. Give each its own item: [${example}].`,
  );
}

function placementOf(value: unknown, path: string): Placement {
  if (typeof value === "string" && Object.hasOwn(DIRECTIONS, value)) return DIRECTIONS[value as Direction];
  throw invalidArgument(path, `expected one of ${Object.keys(DIRECTIONS).join(", ")}, but got ${show(value)}.`);
}
