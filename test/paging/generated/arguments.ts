import fc from "fast-check";
import { literal } from "./types.js";
import { type Column, DIRECTIONS, evenly, type Table } from "./world.js";

// Each argument is generated twice over: as GraphQL takes it, and as the plainest SQL that means the same.

export interface Filter {
  where: object | null;
  sql(alias: string): string;
}

export interface Order {
  orderBy: object[];
  sql(alias: string): string;
  /** The table's own columns in it. */
  columns: Column[];
}

const COMPARISONS = { eq: "=", neq: "<>", gt: ">", gte: ">=", lt: "<", lte: "<=" };
const NO_FILTER: Filter = { where: null, sql: () => "true" };

/** A domain over an enum has no operators of its own. */
export const columnSql = (alias: string, { name, type }: Column) =>
  `${alias}.${name}${type.sql === "known_size" ? "::size" : ""}`;

function columnFilter(column: Column, pinning: boolean): fc.Arbitrary<Filter> {
  const { values, toApi = String, equalityOnly, sql: typeSql } = column.type;
  const constant = (text: string) => `${literal(text)}::${typeSql.replace(/ COLLATE.*|\(\d\)|known_/g, "")}`;
  const sql = (text: string) => (/^(char|code)/.test(typeSql) ? literal(text) : constant(text));
  const filter = (test: object, rest: string): Filter => ({
    where: { [column.name]: test },
    sql: (alias) => `${columnSql(alias, column)} ${rest}`,
  });
  const value = evenly(values);
  const compare = (operators: string[]) =>
    fc
      .tuple(evenly(operators), value)
      .map(([name, text]) => filter({ [name]: toApi(text) }, `${COMPARISONS[name]} ${sql(text)}`));
  const isNull = (flag: boolean) => filter({ isNull: flag }, `IS ${flag ? "NOT " : ""}DISTINCT FROM NULL`);

  if (pinning) return column.nullable ? fc.oneof(compare(["eq"]), fc.constant(isNull(true))) : compare(["eq"]);
  if (equalityOnly) return fc.oneof(compare(["eq"]), fc.boolean().map(isNull));
  return fc.oneof(
    { weight: 3, arbitrary: compare(Object.keys(COMPARISONS)) },
    fc.boolean().map(isNull),
    fc
      .tuple(fc.boolean(), fc.array(value, { minLength: 1, maxLength: 3 }))
      .map(([not, list]) =>
        filter(
          { [not ? "notIn" : "in"]: list.map((text) => toApi(text)) },
          `${not ? "NOT " : ""}IN (${list.map(sql)})`,
        ),
      ),
    fc
      .tuple(value, value)
      .map(([from, to]) =>
        filter({ between: { from: toApi(from), to: toApi(to) } }, `BETWEEN ${sql(from)} AND ${sql(to)}`),
      ),
  );
}

const combine = (kind: "and" | "or", items: Filter[]): Filter => ({
  where: { [kind]: items.map(({ where }) => where) },
  sql: (alias) => `(${items.map((item) => `(${item.sql(alias)})`).join(` ${kind} `)})`,
});

function condition(table: Table, depth: number): fc.Arbitrary<Filter> {
  const leaf = evenly(table.columns).chain((column) => columnFilter(column, false));
  if (depth === 0) return leaf;
  const inner = condition(table, depth - 1);
  const related = table.relations.map(({ field, many, target, on }) =>
    fc.tuple(evenly(many ? ["some", "every", "none"] : ["some"]), condition(target, depth - 1)).map(
      ([quantifier, { where, sql }]): Filter => ({
        where: { [field]: many ? { [quantifier]: where } : where },
        sql(alias) {
          const other = `${alias}r`;
          const hits = `count(*) FILTER (WHERE ${sql(other)})`;
          const verdict = { some: `${hits} > 0`, none: `${hits} = 0`, every: `${hits} = count(*)` }[quantifier];
          return `(SELECT ${verdict} FROM ${target.name} ${other} WHERE ${on(alias, other)})`;
        },
      }),
    ),
  );
  return fc.oneof(
    leaf,
    inner.map(({ where, sql }): Filter => ({ where: { not: where }, sql: (alias) => `NOT (${sql(alias)})` })),
    fc
      .tuple(evenly(["and", "or"] as const), fc.array(inner, { minLength: 1, maxLength: 3 }))
      .map(([kind, items]) => combine(kind, items)),
    ...related,
  );
}

/** Often it pins some of `sorted` to one value, which takes them out of the seek. */
export function filterOf(table: Table, sorted: Column[]): fc.Arbitrary<Filter> {
  const pin = evenly(sorted.length > 0 ? sorted : table.columns).chain((column) => columnFilter(column, true));
  const pins = fc.array(pin, { minLength: 1, maxLength: 2 }).map((items) => combine("and", items));
  return fc.oneof(fc.constant(NO_FILTER), pin, pins, condition(table, 2), condition(table, 1));
}

interface Step {
  item: object;
  direction: string;
  value(alias: string): string;
  column?: Column;
}

const columnStep = (column: Column, direction: string): Step => ({
  item: { [column.name]: direction },
  direction,
  value: (alias) => `${alias}.${column.name}`,
  column,
});

function ownStep(table: Table): fc.Arbitrary<Step> {
  return fc
    .tuple(evenly(table.columns), evenly(DIRECTIONS))
    .map(([column, direction]) => columnStep(column, direction));
}

function relatedStep(table: Table): fc.Arbitrary<Step> {
  return evenly(table.relations).chain(({ field, many, target, on }) => {
    const through = (item: object, direction: string, value: Step["value"]): Step => ({
      item: { [field]: item },
      direction,
      value: (alias) => `(SELECT ${value(`${alias}r`)} FROM ${target.name} ${alias}r WHERE ${on(alias, `${alias}r`)})`,
    });
    if (many) return evenly(DIRECTIONS).map((count) => through({ count }, count, () => "count(*)"));
    return fc
      .oneof(ownStep(target), relatedStep(target))
      .map(({ item, direction, value }) => through(item, direction, value));
  });
}

export function orderOf(table: Table): fc.Arbitrary<Order> {
  const distinct = (step: fc.Arbitrary<Step>) =>
    fc.uniqueArray(step, { maxLength: 3, selector: ({ value }) => value("t") });
  const byKey = distinct(ownStep({ ...table, columns: table.key }));
  const indexed = evenly(table.indexed).map((steps) =>
    steps.map(({ column, direction }) => columnStep(column, direction)),
  );
  return fc
    .oneof(byKey, indexed, indexed, distinct(ownStep(table)), distinct(fc.oneof(ownStep(table), relatedStep(table))))
    .map((steps) => {
      const direction = steps.at(-1)?.direction.startsWith("DESC") ? "DESC" : "ASC";
      const total = [...steps, ...table.key.map((column) => columnStep(column, direction))];
      return {
        orderBy: steps.map(({ item }) => item),
        sql: (alias) => total.map((step) => `${step.value(alias)} ${step.direction.replaceAll("_", " ")}`).join(", "),
        columns: total.flatMap(({ column }) => column ?? []),
      };
    });
}

const maybe = (max: number, oneNullIn: number) => fc.option(fc.noBias(fc.nat(max)), { freq: oneNullIn });

/** `after` and `before` are places in the whole order, to be taken modulo its length. */
export const windows = fc.record({
  first: maybe(6, 2),
  last: maybe(6, 2),
  after: maybe(99, 2),
  before: maybe(99, 2),
  offset: maybe(4, 2),
});

export type Window = typeof windows extends fc.Arbitrary<infer Value> ? Value : never;

export const pageArgumentsOf = (table: Table) =>
  orderOf(table).chain((order) =>
    fc.record({
      order: fc.constant(order),
      filter: filterOf(table, order.columns),
      windows: fc.array(windows, { minLength: 3, maxLength: 3 }),
    }),
  );
