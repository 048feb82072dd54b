import type { CatalogColumn } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { camelCase, type Namespace, needsRepair, wordsOf } from "./names/words.js";
import type { Chosen } from "./select.js";
import type { Column } from "./types.js";
import type { TypeResolver } from "./values/resolve.js";

/** Every column of a table, with its field name claimed in `fields` unless it is hidden. */
export function buildColumns(
  chosen: Chosen,
  key: string[],
  fields: Namespace,
  types: TypeResolver,
  notices: string[],
): Column[] {
  const { source, entry, config, computed } = chosen;
  const settings = new Map(Object.entries(config.columns ?? {}));
  const configured = new Map<Column, { name: string; entry: string }>();

  const columns = [...source.columns, ...computed].map((each: CatalogColumn & { expression?: string }): Column => {
    const setting = each.expression ? undefined : settings.get(each.name);
    const { base, modifier, hasDefault } = types.declaration(each.typeOid, each.typeModifier);
    const hidden = setting === false || !each.readable;
    const column: Column = {
      kind: "column",
      name: each.name,
      field: plainFieldName(each.name),
      description: each.comment,
      type: hidden ? types.resolve(each.typeOid) : types.resolveServed(each.typeOid),
      nullable: !each.notNull && !key.includes(each.name),
      collation: each.collation,
      looseCollation: each.looseCollation,
      described: each.expression !== undefined || source.kind === "query",
      hidden,
      expression: each.expression,
      writable: !hidden && !each.generated && !config.readOnlyColumns?.includes(each.name),
      generated: each.generated,
      hasDefault: each.hasDefault || hasDefault,
      ...sizeLimit(base, modifier),
    };
    if (each.expression) configured.set(column, { name: each.name, entry: `computed.${each.name}` });
    else if (typeof setting === "object" && setting.name && !hidden) {
      configured.set(column, { name: setting.name, entry: `columns.${each.name}.name` });
    }
    return column;
  });

  const ordinary = columns.filter((column) => !column.hidden && !configured.has(column));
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
    notices.push(
      `Column "${column.name}" of "${entry}" is served as ${column.field}, since its name is taken or not valid in GraphQL. Choose another in tables.${entry}.columns.`,
    );
  }

  const unreadable = source.columns.filter((column) => !column.readable && settings.get(column.name) !== false);
  if (unreadable.length > 0) {
    const names = unreadable.map((column) => `"${column.name}"`).join(", ");
    notices.push(`Table "${entry}" is served without ${names}, which no serving role may read.`);
  }
  return columns;
}

function plainFieldName(name: string): string {
  const field = camelCase(wordsOf(name));
  return field === "id" ? "databaseId" : field;
}

/** A modifier is stored with a 4-byte header added; numeric's holds its precision above an 11-bit signed scale. */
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
