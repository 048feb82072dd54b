import type { RowFilter } from "../config/types.js";
import { configError } from "../config/validate.js";
import { didYouMean, EdgewiseError, show } from "../errors.js";
import { fieldOfFilterName } from "../model/columns.js";
import { sampleResults } from "../model/rules.js";
import type { Model, Rule, Table } from "../model/types.js";
import { asInClaims, parseFilter } from "../request/filter.js";
import { parseOrder } from "../request/order.js";
import { asList, isPlainObject } from "../values.js";

/** Checks the config's orders, filters and values at start-up, so that a slip in one does not wait for a request. */
export function checkOrdersAndFilters(model: Model): void {
  const { viewer, limits } = model;
  for (const table of [...model.tables, ...model.hiddenJunctions]) {
    const at = `tables.${table.entry}`;
    blame(`${at}.defaultOrder`, () => parseOrder(table, null, limits));
    checkRowFilter(`${at}.scope`, table.scope, table, model);
    for (const { name, visible } of table.columns) {
      checkRowFilter(`${at}.columns.${name}.visible`, visible, table, model);
    }
    for (const [action, rule] of Object.entries(table.rules)) {
      checkRowFilter(`${at}.write.${action}.where`, rule.where, table, model);
      checkRowFilter(`${at}.write.${action}.check`, rule.check, table, model);
      checkSetValues(`${at}.write.${action}.set`, rule);
    }
  }
  if (viewer) checkRowFilter("viewer.where", viewer.where, viewer.table, model);
}

/** Turns what would be a client's error into one that names the config's entry. */
function blame(entry: string, parse: () => unknown): void {
  try {
    parse();
  } catch (error) {
    if (!(error instanceof EdgewiseError)) throw error;
    throw configError(entry, error.message.replace(/^Argument "(orderBy|scope)/, `"${entry.split(".").at(-1)}`));
  }
}

function checkRowFilter(entry: string, filter: RowFilter | undefined, table: Table, { limits }: Model): void {
  if (typeof filter === "object") blame(entry, () => parseFilter(table, filter, "scope", "scope", limits));
  // Without real claims a function's values mean nothing, but its names can be checked.
  else for (const sample of sampleResults(filter)) checkFilterNames(entry, sample, table);
}

function checkFilterNames(entry: string, filter: unknown, table: Table): void {
  if (!isPlainObject(filter)) return;
  for (const [name, value] of Object.entries(filter)) {
    const field = table.columns.find((column) => column.name === name) ?? table.fields.get(fieldOfFilterName(name));
    if (["and", "or", "not"].includes(name)) {
      for (const item of asList(value)) checkFilterNames(entry, item, table);
    } else if (field?.kind === "one") {
      checkFilterNames(entry, value, field.target);
    } else if (field?.kind === "many" && isPlainObject(value)) {
      for (const item of [value.some, value.none, value.every]) checkFilterNames(entry, item, field.target);
    } else if (!field && name !== "id" && name !== "isNull") {
      const known = [...table.columns.map((column) => column.name), ...table.fields.keys()];
      throw configError(entry, `there is no column "${name}".${didYouMean(name, known)}`);
    }
  }
}

function checkSetValues(entry: string, { set, setColumns }: Rule): void {
  if (!isPlainObject(set)) return;
  for (const { name, type } of setColumns) {
    const value = set[name];
    // An object may be a sql`…` expression, which only PostgreSQL can judge.
    if (typeof value === "object" || asInClaims(type).write(value) !== undefined) continue;
    throw configError(entry, `"${name}" expects ${type.expected}, but got ${show(value)}`);
  }
}
