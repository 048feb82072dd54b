import type { CatalogTable } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { remember, zip } from "../values.js";
import { referenceColumns, sameNames } from "./keys.js";
import { bySuffix } from "./names/tables.js";
import { camelCase, capitalize, wordsOf } from "./names/words.js";
import { findTable } from "./select.js";
import { columnsNamed, type Draft } from "./table.js";
import type { Column, Relation } from "./types.js";

interface ForeignKey {
  child: Draft;
  parent: Draft;
  columns: Column[];
  parentColumns: Column[];
}

/** A relation before it has a name. It takes `fallback` where `wanted` is taken, or wanted by another of its rank. */
interface Candidate {
  owner: Draft;
  relation: Omit<Relation, "field">;
  wanted: string;
  /** `wanted` comes from its own column, so it does not make way for another of its rank. */
  ownName?: boolean;
  fallback: string;
}

const namesOf = (columns: Column[]): string[] => columns.map((column) => column.name);
const identityOf = (key: ForeignKey): string =>
  JSON.stringify([key.child.table.identity, namesOf(key.columns), key.parent.table.identity]);

export function addRelations(drafts: Draft[], catalogTables: CatalogTable[], notices: string[]): void {
  const bySource = new Map(drafts.map((draft) => [draft.chosen.source, draft]));
  const byOid = new Map(drafts.map((draft) => [draft.chosen.source.oid, draft]));
  const keysByChild = drafts.map((child) => {
    const all = [...reflectedKeys(child, byOid), ...declaredKeys(child, bySource, catalogTables)];
    const keys = [...new Map(all.map((key) => [identityOf(key), key])).values()];
    child.table.references = keys.map((key) => toParent(key).relation);
    return keys.filter(revealsNothing);
  });
  const keys = keysByChild.flat();
  for (const rank of [keys.map(toParent), keys.map(toChildren), keysByChild.flatMap(throughJunction)]) {
    nameRelations(rank, notices);
  }
}

function reflectedKeys(child: Draft, byOid: Map<number, Draft>): ForeignKey[] {
  return child.chosen.source.constraints.flatMap(({ columns, targetOid, targetColumns }) => {
    const parent = targetOid === 0 ? undefined : byOid.get(targetOid);
    if (!parent) return [];
    const parentColumns = columnsNamed(parent.table, targetColumns);
    return { child, parent, columns: columnsNamed(child.table, columns), parentColumns };
  });
}

function declaredKeys(child: Draft, bySource: Map<CatalogTable, Draft>, catalogTables: CatalogTable[]): ForeignKey[] {
  return Object.entries(child.chosen.config.references ?? {}).flatMap(([list, target]) => {
    const entry = `tables.${child.chosen.entry}.references.${list}`;
    const parent = bySource.get(findTable(target, [...new Set([...catalogTables, ...bySource.keys()])], entry));
    if (!parent) return [];
    const columns = columnsNamed(child.table, referenceColumns(list));
    const parentColumns = parent.table.key;
    if (columns.length !== parentColumns.length) {
      throw configError(
        entry,
        `the key of "${target}" is (${namesOf(parentColumns).join(", ")}); give a column for each`,
      );
    }
    return { child, parent, columns, parentColumns };
  });
}

/** Both ends of a key hold one value, so a relation would give away a hidden column through its visible twin. */
function revealsNothing({ child, parent, columns, parentColumns }: ForeignKey): boolean {
  const readable = (draft: Draft, column: Column): boolean =>
    draft.chosen.source.columns.some((each) => each.name === column.name && each.readable);
  return zip(columns, parentColumns).every(
    ([own, other]) => own.hidden === other.hidden && readable(child, own) && readable(parent, other),
  );
}

/** A column's name without its `_id`, if it has one and more. */
function withoutId(column: Column): string | undefined {
  const words = wordsOf(column.name);
  return words.length > 1 && words.at(-1) === "id" ? camelCase(words.slice(0, -1)) : undefined;
}

const labelOf = (key: ForeignKey): string => bySuffix(key.columns.map((column) => withoutId(column) ?? column.field));
const fieldList = (columns: Column[]): string => columns.map((column) => `\`${column.field}\``).join(" and ");

function toParent(key: ForeignKey): Candidate {
  const { singular, type } = key.parent.table.names;
  const [first, second] = key.columns as [Column, Column?];
  const ownName = second ? undefined : withoutId(first);
  return {
    owner: key.child,
    wanted: ownName ?? singular,
    ownName: ownName !== undefined,
    fallback: singular + bySuffix(key.columns.map((column) => column.field)),
    relation: {
      kind: "one",
      description: `The ${type} that ${fieldList(key.columns)} points to; null if there is none or it is not visible.`,
      identity: `>${identityOf(key)}`,
      target: key.parent.table,
      sourceColumns: key.columns,
      targetColumns: key.parentColumns,
    },
  };
}

function toChildren(key: ForeignKey): Candidate {
  const { singular, plural, type } = key.child.table.names;
  const own = namesOf(key.columns);
  const single = key.child.uniqueKeys.some((unique) => unique.every((name) => own.includes(name)));
  const wanted = single ? singular : plural;
  return {
    owner: key.parent,
    wanted,
    fallback: wanted + labelOf(key),
    relation: {
      kind: single ? "one" : "many",
      description: `The ${type}${single ? "" : " rows"} whose ${fieldList(key.columns)} points to this row.`,
      identity: `<${identityOf(key)}`,
      target: key.child.table,
      sourceColumns: key.parentColumns,
      targetColumns: key.columns,
    },
  };
}

/** A junction is a table in which two foreign keys together, and neither alone, are a unique key. */
function throughJunction(keys: ForeignKey[]): Candidate[] {
  const pairs = keys.flatMap((near) => keys.filter((far) => far !== near).map((far) => [near, far] as const));
  return pairs.flatMap(([near, far]) => {
    const junction = near.child;
    const both = [...new Set(namesOf([...near.columns, ...far.columns]))];
    const eachAdds = both.length > near.columns.length && both.length > far.columns.length;
    if (!eachAdds || !junction.uniqueKeys.some((unique) => sameNames(unique, both))) return [];
    const { plural, type } = far.parent.table.names;
    const via = `${plural}Via${capitalize(junction.table.names.plural)}`;
    return {
      owner: near.parent,
      wanted: plural,
      fallback: near.parent === far.parent ? via + labelOf(near) : via,
      relation: {
        kind: "many",
        description: `The ${type} rows that ${junction.table.names.type} links to this row.`,
        identity: `<${identityOf(near)}>${identityOf(far)}`,
        target: far.parent.table,
        sourceColumns: near.parentColumns,
        targetColumns: far.parentColumns,
        junction: { table: junction.table, sourceColumns: near.columns, targetColumns: far.columns },
      },
    };
  });
}

function nameRelations(candidates: Candidate[], notices: string[]): void {
  for (const [{ table, fieldNames }, siblings] of groupBy(candidates, ({ owner }) => owner)) {
    const demand = groupBy(siblings, ({ wanted }) => wanted);
    const taken = new Set([...demand.keys()].filter((name) => fieldNames.has(name)));
    const choose = (each: Candidate): string => {
      const rivals = demand.get(each.wanted)?.filter((other) => other.ownName || !each.ownName) ?? [];
      return taken.has(each.wanted) || rivals.length > 1 ? each.fallback : each.wanted;
    };
    const fields = fieldNames.claimAll(siblings, choose);
    for (const each of siblings) {
      const field = fields.get(each) as string;
      table.fields.set(field, { ...each.relation, field });
      if (!taken.has(each.wanted) && (field === each.wanted || field === each.fallback)) continue;
      notices.push(
        `The relation from "${table.entry}" to "${each.relation.target.entry}" is served as ${field}, since ${each.wanted} is taken.`,
      );
    }
  }
}

function groupBy<T, K>(items: T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) remember(groups, keyOf(item), () => []).push(item);
  return groups;
}
