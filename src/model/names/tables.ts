import { configError } from "../../config/validate.js";
import type { Notice } from "../notices.js";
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

/** `node` is a field of Query, and `clientMutationId` one of every mutation's input and payload. */
const RESERVED_FIELDS = new Set(["node", "clientMutationId"]);

/** How the types that are made for a table end. No table's own type may end so, which rules out every collision. */
const HELPER_ENDING =
  /.(Connection|Edge|Where|WhereMany|OrderBy|(Create|Patch|Increment)Values|Aggregate(Sum|Avg|Min|Max)?|AggregateGroup(By|Key)?)$/;
const MUTATION_HELPER = /^(Create|Update|Delete).+(Input|Payload)$/;

/** A built-in type, or one that is named as the helper types of a table are. */
export const isBuiltInOrHelper = (name: string): boolean => RESERVED_TYPES.has(name) || HELPER_ENDING.test(name);

/** No table or enum may have such a name, even where the mutation that would use it is not offered. */
export const isReservedType = (name: string): boolean => isBuiltInOrHelper(name) || MUTATION_HELPER.test(name);

/** The fields of Mutation for some actions on a table. */
export const mutationNames = (actions: string[], { one, many }: TableNames): string[] =>
  actions.flatMap((action) => [action + capitalize(one), action + capitalize(many)]);

export const mutationTypes = (field: string): string[] => [`${capitalize(field)}Input`, `${capitalize(field)}Payload`];

export interface NameRequest {
  schema: string;
  name: string;
  /** The table's entry in the config. */
  entry: string;
  configuredName: string | undefined;
  /** It takes its names after all other tables have theirs. */
  yields: boolean;
}

/** The names at the top of the schema: types, and the fields of Query. */
export class GlobalNames {
  readonly types = new Namespace(RESERVED_TYPES);
  readonly rootFields = new Namespace(["node", "nodes"]);

  /** Tables come in the order of their schemas, then of their names. Earlier and plainer ones win a name. */
  nameTables<T extends NameRequest>(tables: T[], notices: Notice[]): Map<T, TableNames> {
    const schemas = [
      ...new Set(tables.toSorted((a, b) => Number(a.yields) - Number(b.yields)).map(({ schema }) => schema)),
    ];
    const rank = (table: T): number => {
      if (table.configuredName) return -1;
      if (table.yields) return schemas.length * 4;
      const last = wordsOf(table.name).at(-1) as string;
      return (
        schemas.indexOf(table.schema) * 4 + Number(needsRepair(table.name)) * 2 + Number(singularOf(last) !== last)
      );
    };
    const ranked = tables.map((table) => ({ table, rank: rank(table) })).sort((a, b) => a.rank - b.rank);
    return new Map(ranked.map(({ table }) => [table, this.#nameTable(table, table.schema !== schemas[0], notices)]));
  }

  #nameTable(table: NameRequest, inLaterSchema: boolean, notices: Notice[]): TableNames {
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
    const repaired =
      names !== wanted || needsRepair(table.name) || RESERVED_FIELDS.has(camelCase(singularWords(words)));
    if (repaired && !table.configuredName) {
      notices.push({
        kind: "name",
        text: `Table "${table.entry}" is served as ${names.type} (${names.connection}), since its name is taken or not valid in GraphQL. Choose another with tables.${table.entry}.name.`,
      });
    }
    return names;
  }

  #isFree({ type, one, connection, many }: TableNames): boolean {
    return !this.types.has(type) && ![one, connection, many].some((field) => this.rootFields.has(field));
  }
}

/** A hidden junction needs names only for messages and for the relations that pass through it. */
export const namesOfHidden = ({ name, configuredName }: NameRequest): TableNames =>
  namesOf(wordsOf(configuredName ?? name), configuredName);

const singularWords = (words: string[]): string[] => words.with(-1, singularOf(words.at(-1) as string));

function namesOf(words: string[], exactType?: string): TableNames {
  const base = exactType ? words : singularWords(words);
  const singular = camelCase(base);
  const type = pascalCase(base);
  const last = base.at(-1) as string;
  // A table that is named in the plural keeps that plural: "persons" does not become "people".
  const plural = camelCase(last === words.at(-1) ? base.with(-1, pluralOf(last)) : words);
  const one = RESERVED_FIELDS.has(singular) ? `${singular}Row` : singular;
  const connection = RESERVED_FIELDS.has(singular) ? `${one}s` : plural;
  return {
    type: exactType ?? (isReservedType(type) ? `${type}Row` : type),
    // On a row, a relation may well be called `node`.
    singular: singular === "node" ? singular : one,
    plural,
    one,
    connection,
    many: connection === one ? `many${capitalize(one)}` : connection,
  };
}

function numbered(names: TableNames, number: number): TableNames {
  const entries = Object.entries(names).map(([use, name]) => [use, `${name}_${number}`]);
  return Object.fromEntries(entries) as unknown as TableNames;
}

/** `ByEmail`, or `ByHallAndAisle`. */
export const bySuffix = (fields: string[]): string => `By${fields.map(capitalize).join("And")}`;
