import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { Direction, Limits } from "../config/types.js";
import { invalidArgument, limitExceeded, show } from "../errors.js";
import type { Column, Field, Relation, Table } from "../model/types.js";
import { builtinType } from "../model/values/builtins.js";
import { asList, remember } from "../values.js";
import { FINGERPRINT_BYTES } from "./cursor.js";
import { checkDepth, expectObject, unknownName } from "./input.js";
import type { Order, OrderKey } from "./types.js";

type Placement = Pick<OrderKey, "descending" | "nullsFirst">;

export const DIRECTIONS: Record<Direction, Placement> = {
  ASC: { descending: false, nullsFirst: false },
  ASC_NULLS_FIRST: { descending: false, nullsFirst: true },
  ASC_NULLS_LAST: { descending: false, nullsFirst: false },
  DESC: { descending: true, nullsFirst: true },
  DESC_NULLS_FIRST: { descending: true, nullsFirst: true },
  DESC_NULLS_LAST: { descending: true, nullsFirst: false },
};

const COUNT_TYPE = builtinType("int8");

/** The order that `orderBy` asks for, made total by the columns of `key` that it lacks. */
export function parseOrder(table: Table, orderBy: unknown, limits: Limits, key: Column[] = table.key): Order {
  let asked = parseKeys(table, orderBy, limits);
  if (asked.length === 0) asked = parseKeys(table, table.defaultOrder, limits);

  const keys = new Map<string, OrderKey>();
  const missing = new Set(key);
  for (const each of asked) {
    // Once the key is in, no later item can change the order.
    if (missing.size === 0) break;
    remember(keys, identityOf(each), () => each);
    if (each.via.length === 0) missing.delete(each.of as Column);
  }
  const placement = [...keys.values()].at(-1)?.descending ? DIRECTIONS.DESC : DIRECTIONS.ASC;
  for (const column of missing) {
    const appended = { via: [], of: column, type: column.type, nullable: column.nullable, ...placement };
    keys.set(identityOf(appended), appended);
  }

  let signature = table.identity;
  for (const [identity, { descending, nullsFirst }] of keys) {
    signature += `\0${identity}\0${descending ? "desc" : "asc"}\0${nullsFirst ? "first" : "last"}`;
  }
  return { keys: [...keys.values()], fingerprint: fingerprintOf(signature) };
}

export const reversed = (key: OrderKey): OrderKey => ({
  ...key,
  descending: !key.descending,
  nullsFirst: !key.nullsFirst,
});

/** The table's own column that a key sorts by, if it is one. */
export const ownColumnOf = ({ via, of }: OrderKey): Column | undefined =>
  via.length === 0 && of.kind === "column" ? of : undefined;

/** From the database's names, so that renaming a field in the config keeps its cursors. */
function identityOf({ via, of }: OrderKey): string {
  const last = of.kind === "column" ? of.name : `count${of.identity}`;
  return via.length === 0 ? last : via.map((relation) => relation.identity).join("") + last;
}

const fingerprints = new LRUCache<string, Buffer>({
  max: 1000,
  maxSize: 1_000_000,
  sizeCalculation: (_, key) => key.length + 1,
});

function fingerprintOf(signature: string): Buffer {
  return remember(fingerprints, signature, () =>
    createHash("sha256").update(signature).digest().subarray(0, FINGERPRINT_BYTES),
  );
}

function parseKeys(table: Table, orderBy: unknown, limits: Limits): OrderKey[] {
  if (orderBy === null || orderBy === undefined) return [];
  const items = asList(orderBy);
  if (items.length > limits.maxFilterNodes) {
    throw limitExceeded(
      `Argument "orderBy" has more than ${limits.maxFilterNodes} items`,
      "maxFilterNodes",
      "Use fewer.",
    );
  }
  const keys = items.flatMap((item, index) => parseItem(table.fields, [], item, `orderBy[${index}]`, limits) ?? []);
  const joins = keys.reduce((sum, key) => sum + key.via.length + Number(key.of.kind !== "column"), 0);
  if (joins > limits.maxStatements) {
    const problem = `Argument "orderBy" goes through more than ${limits.maxStatements} relations`;
    throw limitExceeded(problem, "maxStatements", "Use fewer.");
  }
  return keys;
}

function parseItem(
  fields: ReadonlyMap<string, Field>,
  via: Relation[],
  item: unknown,
  parent: string,
  limits: Limits,
): OrderKey | undefined {
  const entry = onlyEntry(item, parent);
  if (!entry) return undefined;
  const [name, value] = entry;
  const field = fields.get(name);
  if (!field) throw unknownName(parent, name, fields.keys());
  const path = `${parent}.${name}`;

  if (field.kind === "section") return parseItem(field.fields, via, value, path, limits);
  if (field.kind === "column") {
    if (!field.type.sortable) throw invalidArgument(path, "names a column whose type has no order.");
    return {
      via,
      of: field,
      type: field.type,
      nullable: field.nullable || via.length > 0,
      ...placementOf(value, path),
    };
  }
  checkDepth(via.length + 1, limits.maxDepth, 'Argument "orderBy"');
  if (field.kind === "one") return parseItem(field.target.fields, [...via, field], value, path, limits);
  const count = onlyEntry(value, path);
  if (!count) return undefined;
  if (count[0] !== "count") throw unknownName(path, count[0], ["count"]);
  return { via, of: field, type: COUNT_TYPE, nullable: via.length > 0, ...placementOf(count[1], `${path}.count`) };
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
