import { isGarbled } from "../catalog/encodings.js";
import type { CatalogColumn } from "../catalog/types.js";
import type { ColumnConfig } from "../config/types.js";
import { configError } from "../config/validate.js";
import { maskComputed } from "./masks.js";
import { camelCase, type Namespace, needsRepair, wordsOf } from "./names/words.js";
import { type Notice, quoted } from "./notices.js";
import { looksSecret } from "./secrets.js";
import type { Chosen, ComputedColumn } from "./select.js";
import type { Column } from "./types.js";
import type { TypeResolver } from "./values/resolve.js";

/** Every column of a table. Those that a client can read or write have their names claimed in `fields`. */
export function buildColumns(
  chosen: Chosen,
  key: string[],
  fields: Namespace,
  types: TypeResolver,
  notices: Notice[],
): Column[] {
  const { source, entry, config, computed, writeFacts } = chosen;
  const settings = new Map(Object.entries(config.columns ?? {}));
  const configured = new Map<Column, { name: string; entry: string }>();

  const columns = [...source.columns, ...computed].map((each: CatalogColumn & Partial<ComputedColumn>): Column => {
    const setting = each.expression ? undefined : settings.get(each.name);
    const { name, visible, writeOnly }: ColumnConfig = typeof setting === "object" ? setting : {};
    const { base, modifier, hasDefault } = types.declaration(each.typeOid, each.typeModifier);
    const hidden = setting === false || writeOnly === true || !each.readable;
    const named = !hidden || writeOnly === true;
    const column: Column = {
      kind: "column",
      name: each.name,
      field: plainFieldName(each.name),
      description: each.comment,
      type: named && config.junction !== "hidden" ? types.resolveServed(each.typeOid) : types.resolve(each.typeOid),
      nullable: visible !== undefined || (!each.notNull && !key.includes(each.name)),
      collation: each.collationIsPrivate ? null : each.collation,
      looseCollation: each.looseCollation,
      described: each.expression !== undefined || source.oid === 0 || each.collationIsPrivate === true,
      hidden,
      visible,
      writeOnly,
      secret: looksSecret(each.name, base, source.name),
      expression: each.expression,
      args: each.args?.map(({ name, typeOid }) => ({
        name,
        field: name,
        type: types.resolveArgument(typeOid),
        optional: true,
      })),
      writable: named && !each.generated && !config.readOnlyColumns?.includes(each.name),
      updatable: !writeFacts?.derivedColumns.includes(each.name),
      generated: each.generated,
      defaultSql: writeFacts?.defaults.find(({ column }) => column === each.name)?.sql,
      required: (each.notNull || key.includes(each.name)) && !each.hasDefault && !hasDefault && source.kind !== "view",
      hasDefault: each.hasDefault || hasDefault,
      ...sizeLimit(base, modifier),
    };
    if (writeOnly && !column.writable) {
      throw configError(
        `tables.${entry}.columns.${each.name}.writeOnly`,
        "the column is read-only; hide it with false",
      );
    }
    if (each.expression) configured.set(column, { name: each.name, entry: `computed.${each.name}` });
    else if (name && named) configured.set(column, { name, entry: `columns.${each.name}.name` });
    return column;
  });

  maskComputed(source.name, columns);

  const ordinary = columns.filter((column) => (!column.hidden || column.writeOnly) && !configured.has(column));
  for (const [column, wanted] of configured) {
    const taken = fields.has(wanted.name) || ordinary.some((other) => other.field === wanted.name);
    if (taken || (column.expression && source.columns.some((other) => other.name === column.name))) {
      throw configError(`tables.${entry}.${wanted.entry}`, `the name "${wanted.name}" is taken; choose another`);
    }
    column.field = fields.claim(wanted.name);
  }
  // Where two want one name, `id` wins, then a name that needs no repair, then the earlier column.
  const rank = ({ name }: Column): number => (name.toLowerCase() === "id" ? -1 : Number(needsRepair(name)));
  for (const column of ordinary.sort((a, b) => rank(a) - rank(b))) {
    const wanted = column.field;
    column.field = fields.claim(wanted);
    if (column.field === wanted && !needsRepair(column.name)) continue;
    const remedy = source.kind === "function" ? "" : ` Choose another in tables.${entry}.columns.`;
    notices.push({
      kind: "name",
      text: `Column "${column.name}" of "${entry}" is served as ${column.field}, since its name is taken or not valid in GraphQL.${remedy}`,
    });
  }

  const missing = source.columns
    .filter(({ name, readable }) => !readable && settings.get(name) !== false)
    .filter(({ name }) => !columns.some((column) => column.name === name && column.writeOnly))
    .map(({ name }) => name);
  if (missing.length > 0) {
    const reason = missing.some(isGarbled) ? " or whose name is not valid UTF-8" : "";
    const text = `Table "${entry}" is served without ${quoted(missing)}, which no serving role may read${reason}.`;
    notices.push({ kind: "left-out", text });
  }
  return columns;
}

function plainFieldName(name: string): string {
  const field = camelCase(wordsOf(name));
  return field === "id" ? "databaseId" : field;
}

/** PostgreSQL adds 4 to a type's modifier. That of numeric has the precision in its upper half and a signed 11-bit scale below. */
function sizeLimit(base: string, modifier: number): Pick<Column, "maxLength" | "maxWholeDigits"> {
  if (modifier < 4) return {};
  const size = modifier - 4;
  if (base === "varchar" || base === "bpchar") return { maxLength: size };
  return base === "numeric" ? { maxWholeDigits: (size >> 16) - (((size & 0x7ff) ^ 1024) - 1024) } : {};
}

const LOGICAL_OPERATORS = new Set(["and", "or", "not"]);

/** Inside `where`, a field named as a logical operator takes an underscore. */
export const filterName = (field: string): string => (LOGICAL_OPERATORS.has(field) ? `${field}_` : field);

/** The names that no column or relation can take. */
export const RESERVED_ROW_FIELDS: readonly string[] = ["id", ...[...LOGICAL_OPERATORS].map(filterName)];

export function fieldOfFilterName(name: string): string {
  return name.endsWith("_") && LOGICAL_OPERATORS.has(name.slice(0, -1)) ? name.slice(0, -1) : name;
}
