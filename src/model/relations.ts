import type { CatalogTable } from "../catalog/types.js";
import { configError } from "../config/validate.js";
import { didYouMean } from "../errors.js";
import type { Pacer } from "../pacer.js";
import { remember, zip } from "../values.js";
import { referenceColumns, sameNames } from "./keys.js";
import { bySuffix } from "./names/tables.js";
import { camelCase, capitalize, wordsOf } from "./names/words.js";
import type { Notice } from "./notices.js";
import type { TableFinder } from "./select.js";
import { columnsNamed, type Draft } from "./table.js";
import type { Column, Relation } from "./types.js";

interface ForeignKey {
  child: Draft;
  parent: Draft;
  columns: Column[];
  parentColumns: Column[];
  /** PostgreSQL enforces it, against the parent's own rows and not those of its heirs. */
  onlyParent?: boolean;
}

/** A relation before it has a name. It takes `fallback` if `wanted` is taken, or another of its direction wants it too. */
interface Candidate {
  owner: Draft;
  relation: Omit<Relation, "field">;
  wanted: string;
  /** `wanted` comes from its own column, so it keeps that name against relations that are named after their table. */
  ownName?: boolean;
  fallback: string;
}

const namesOf = (columns: Column[]): string[] => columns.map((column) => column.name);
const identityOf = (key: ForeignKey): string =>
  JSON.stringify([key.child.table.identity, namesOf(key.columns), key.parent.table.identity]);

const isHidden = ({ chosen }: Draft): boolean => chosen.config.junction === "hidden";

export async function addRelations(
  drafts: Draft[],
  finder: TableFinder,
  notices: Notice[],
  pacer: Pacer,
): Promise<void> {
  const bySource = new Map(drafts.map((draft) => [draft.chosen.source, draft]));
  const byOid = new Map(drafts.map((draft) => [draft.chosen.source.oid, draft]));
  const candidates: Candidate[] = [];
  for (const child of drafts) {
    if (pacer.isDue()) await pacer.pause();
    const all = [...reflectedKeys(child, byOid, notices), ...declaredKeys(child, bySource, finder)];
    const distinct = [...new Map(all.map((key) => [identityOf(key), key])).values()];
    child.table.references = distinct.map((key) => toParent(key).relation);
    const keys = distinct.filter((key) => !isHidden(key.parent) && revealsNothing(key));
    const { junction } = child.chosen.config;
    const through = junction === false ? [] : throughJunction(keys);
    if (junction && through.length === 0) {
      throw configError(
        `tables.${child.chosen.entry}.junction`,
        "it links nothing. A junction has two foreign keys to served tables, which together are a unique key",
      );
    }
    // Nothing leads to a hidden junction, but its scope and rules may follow its own keys.
    candidates.push(...keys.map(toParent), ...(isHidden(child) ? [] : keys.map(toChildren)), ...through);
  }

  const byOwner = groupBy(candidates, ({ owner }) => owner);
  for (const draft of drafts) {
    if (pacer.isDue()) await pacer.pause();
    const byDirection = groupBy(byOwner.get(draft) ?? [], ({ relation }) => relation.direction);
    const named = NAMING_ORDER.flatMap((direction) => nameRelations(draft, byDirection.get(direction) ?? []));
    attachRelations(draft, named, notices);
  }
}

const NAMING_ORDER: readonly Relation["direction"][] = ["parent", "children", "junction"];

function reflectedKeys(child: Draft, byOid: Map<number, Draft>, notices: Notice[]): ForeignKey[] {
  return child.chosen.source.constraints.flatMap(({ name, columns, targetOid, targetColumns, temporal }) => {
    const parent = targetOid === 0 ? undefined : byOid.get(targetOid);
    if (!parent) return [];
    if (temporal) {
      const text = `The foreign key "${name}" of "${child.table.entry}" gives no relation: it has a PERIOD, so a row may point to several rows of "${parent.table.entry}".`;
      notices.push({ kind: "left-out", text });
      return [];
    }
    const parentColumns = columnsNamed(parent.table, targetColumns);
    return {
      child,
      parent,
      columns: columnsNamed(child.table, columns),
      parentColumns,
      onlyParent: parent.table.inherited,
    };
  });
}

function declaredKeys(child: Draft, bySource: Map<CatalogTable, Draft>, finder: TableFinder): ForeignKey[] {
  return Object.entries(child.chosen.config.references ?? {}).flatMap(([list, target]) => {
    const entry = `tables.${child.chosen.entry}.references.${list}`;
    const parent = bySource.get(finder.find(target, entry));
    if (!parent) return [];
    const columns = columnsNamed(child.table, referenceColumns(list));
    const parentColumns = parent.table.key;
    if (columns.length !== parentColumns.length) {
      throw configError(
        entry,
        `the key of "${target}" is (${namesOf(parentColumns).join(", ")}); give a column for each`,
      );
    }
    const enforced = child.chosen.source.constraints.some(
      (key) =>
        key.targetOid !== 0 && key.targetOid === parent.chosen.source.oid && sameNames(key.columns, namesOf(columns)),
    );
    return { child, parent, columns, parentColumns, onlyParent: enforced && parent.table.inherited };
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
      direction: "parent",
      description: `The ${type} that ${fieldList(key.columns)} points to; null if there is none or it is not visible.`,
      identity: `>${identityOf(key)}`,
      target: key.parent.table,
      sourceColumns: key.columns,
      targetColumns: key.parentColumns,
      onlyTarget: key.onlyParent,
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
      direction: "children",
      description: `The ${type}${single ? "" : " rows"} whose ${fieldList(key.columns)} points to this row.`,
      identity: `<${identityOf(key)}`,
      target: key.child.table,
      sourceColumns: key.parentColumns,
      targetColumns: key.columns,
      onlySource: key.onlyParent,
      // The unique index that makes it a to-one does not cover the child's heirs.
      onlyTarget: single && key.child.table.inherited,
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
        direction: "junction",
        description: `The ${type} rows that ${isHidden(junction) ? `\`${junction.table.entry}\`` : junction.table.names.type} links to this row.`,
        identity: `<${identityOf(near)}>${identityOf(far)}`,
        target: far.parent.table,
        sourceColumns: near.parentColumns,
        targetColumns: far.parentColumns,
        onlySource: near.onlyParent,
        onlyTarget: far.onlyParent,
        junction: { table: junction.table, sourceColumns: near.columns, targetColumns: far.columns },
      },
    };
  });
}

/** A relation with the name that it has unless the config gives another. */
interface Named extends Candidate {
  field: string;
  /** Neither its name nor its fallback was simply free, so the operator should hear of it. */
  surprising: boolean;
}

function nameRelations({ fieldNames }: Draft, siblings: Candidate[]): Named[] {
  const demand = groupBy(siblings, ({ wanted }) => wanted);
  const taken = new Set([...demand.keys()].filter((name) => fieldNames.has(name)));
  const choose = (each: Candidate): string => {
    const rivals = demand.get(each.wanted)?.filter((other) => other.ownName || !each.ownName) ?? [];
    return taken.has(each.wanted) || rivals.length > 1 ? each.fallback : each.wanted;
  };
  const fields = fieldNames.claimAll(siblings, choose);
  return siblings.map((each) => {
    const field = fields.get(each) as string;
    return {
      ...each,
      field,
      surprising: taken.has(each.wanted) || (field !== each.wanted && field !== each.fallback),
    };
  });
}

/** Applies `relations`. Its keys are the names that were given without it, so one change never shifts another. */
function attachRelations({ chosen, table, fieldNames }: Draft, relations: Named[], notices: Notice[]): void {
  const settings = new Map(Object.entries(chosen.config.relations ?? {}));
  const known = relations.map(({ field }) => field);
  const at = (field: string): string => `tables.${table.entry}.relations.${field}`;
  for (const [field, setting] of settings) {
    if (!known.includes(field)) throw configError(at(field), `there is no such relation.${didYouMean(field, known)}`);
    if (setting === false || (setting !== true && setting.name)) fieldNames.release(field);
  }
  for (const { field: given, relation, wanted, surprising } of relations) {
    const setting = settings.get(given);
    if (setting === false) continue;
    const name = typeof setting === "object" ? setting.name : undefined;
    if (name && fieldNames.claim(name) !== name)
      throw configError(`${at(given)}.name`, `the name "${name}" is taken; choose another`);
    const field = name ?? given;
    table.fields.set(field, { ...relation, field });
    if (!surprising || setting || chosen.config.junction === "hidden") continue;
    const text = `The relation from "${table.entry}" to "${relation.target.entry}" is served as ${field}, since ${wanted} is taken.`;
    notices.push({ kind: "relation-name", text });
  }
}

function groupBy<T, K>(items: T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) remember(groups, keyOf(item), () => []).push(item);
  return groups;
}
