import { configError } from "../../config/validate.js";
import type { TableNames } from "../types.js";
import { SCALAR_NAMES } from "../values/types.js";
import { pluralOf, singularOf } from "./inflect.js";
import { camelCase, capitalize, Namespace, needsRepair, pascalCase, wordsOf } from "./words.js";

const RESERVED_TYPES = new Set([
  ...["Query", "Mutation", "Subscription", "Viewer", "Node", "PageInfo", "ID", "OrderDirection", "CountOrder"],
  ...["ComparableStringFilter", "ComparableStringListFilter", "TextSearchFilter", "NullFilter", "LengthFilter"],
  "JSONPathFilter",
  ...SCALAR_NAMES.flatMap((scalar) => [scalar, `${scalar}Filter`, `${scalar}ListFilter`, `${scalar}Between`]),
]);

/** How the types that are made for a table end. No table's own type may end so, which rules out every collision. */
const HELPER_ENDING =
  /.(Connection|Edge|Where|WhereMany|OrderBy|(Create|Patch|Increment)Values|Aggregate(Sum|Avg|Min|Max)?|AggregateGroup(By|Key)?)$/;
const MUTATION_HELPER = /^(Create|Update|Delete).+(Input|Payload)$/;

export const isReservedType = (name: string): boolean =>
  RESERVED_TYPES.has(name) || HELPER_ENDING.test(name) || MUTATION_HELPER.test(name);

export interface NameRequest {
  schema: string;
  name: string;
  /** The table's entry in the config. */
  entry: string;
  configuredName: string | undefined;
}

/** The names at the top of the schema: types, and the fields of Query. */
export class GlobalNames {
  readonly types = new Namespace(RESERVED_TYPES);
  readonly rootFields = new Namespace(["node", "nodes"]);

  /** Tables come in the order of their schemas, then of their names. Earlier and plainer ones win a name. */
  nameTables<T extends NameRequest>(tables: T[], notices: string[]): Map<T, TableNames> {
    const schemas = [...new Set(tables.map((table) => table.schema))];
    const rank = (table: T): number => {
      if (table.configuredName) return -1;
      const last = wordsOf(table.name).at(-1) as string;
      return schemas.indexOf(table.schema) * 2 + (singularOf(last) === last ? 0 : 1);
    };
    const ranked = tables.map((table) => ({ table, rank: rank(table) })).sort((a, b) => a.rank - b.rank);
    return new Map(ranked.map(({ table }) => [table, this.#nameTable(table, table.schema !== schemas[0], notices)]));
  }

  #nameTable(table: NameRequest, inLaterSchema: boolean, notices: string[]): TableNames {
    const words = wordsOf(table.configuredName ?? table.name);
    const wanted = namesOf(words, table.configuredName);
    let names = wanted;
    if (table.configuredName && (isReservedType(names.type) || !this.#isFree(names))) {
      throw configError(`tables.${table.entry}.name`, `"${names.type}" is reserved or taken; choose another name`);
    }
    if (!this.#isFree(names) && inLaterSchema && table.schema) names = namesOf([...wordsOf(table.schema), ...words]);
    for (let number = 2; !this.#isFree(names); number++) names = numbered(wanted, number);

    this.types.claim(names.type);
    for (const field of new Set([names.one, names.connection, names.many])) this.rootFields.claim(field);
    const repaired = names !== wanted || needsRepair(table.name) || words.join() === "node" || words.join() === "nodes";
    if (repaired && !table.configuredName) {
      notices.push(
        `Table "${table.entry}" is served as ${names.type} (${names.connection}), since its name is taken or not valid in GraphQL. Choose another with tables.${table.entry}.name.`,
      );
    }
    return names;
  }

  #isFree({ type, one, connection, many }: TableNames): boolean {
    return !this.types.has(type) && ![one, connection, many].some((field) => this.rootFields.has(field));
  }
}

function namesOf(words: string[], exactType?: string): TableNames {
  const head = words.slice(0, -1);
  const given = words.at(-1) as string;
  const last = exactType ? given : singularOf(given);
  // A table that is named in the plural keeps that plural: "indexes" does not become "indices".
  const plural = camelCase([...head, last === given ? pluralOf(last) : given]);
  const singular = camelCase([...head, last]);
  const type = pascalCase([...head, last]);
  const rootSuffix = singular === "node" ? "Row" : "";
  return {
    type: exactType ?? (isReservedType(type) ? `${type}Row` : type),
    singular,
    plural,
    one: singular + rootSuffix,
    connection: rootSuffix ? `${singular}Rows` : plural,
    many: rootSuffix ? `${singular}Rows` : plural === singular ? `${plural}List` : plural,
  };
}

function numbered(names: TableNames, number: number): TableNames {
  const entries = Object.entries(names).map(([role, name]) => [role, `${name}_${number}`]);
  return Object.fromEntries(entries) as unknown as TableNames;
}

/** `ByEmail`, or `ByHallAndAisle`. */
export const bySuffix = (fields: string[]): string => `By${fields.map(capitalize).join("And")}`;
