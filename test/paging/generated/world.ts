import fc from "fast-check";
import type { EdgewiseOptions } from "../../../src/index.js";
import { serve, type TestServer } from "../../support/api.js";
import type { TestDatabase } from "../../support/database.js";
import { SCALE, SEED } from "../../support/seed.js";
import { COLUMN_TYPES, type ColumnType, literal } from "./types.js";

// A world is three related tables with generated columns, keys, rows and indexes: an owner has items, and items have
// tags through a junction. Each row carries a number `n`, by which the tests tell it from the others.

export { SCALE, SEED };

export const DIRECTIONS = ["ASC", "ASC_NULLS_FIRST", "ASC_NULLS_LAST", "DESC", "DESC_NULLS_FIRST", "DESC_NULLS_LAST"];

export interface Column {
  name: string;
  type: ColumnType;
  nullable: boolean;
}

export interface Relation {
  field: string;
  many: boolean;
  target: Table;
  /** The join condition, given the aliases of both ends. */
  on(own: string, other: string): string;
}

export interface Table {
  name: string;
  columns: Column[];
  key: Column[];
  relations: Relation[];
  /** The orders that an index was made for. */
  indexed: { column: Column; direction: string }[][];
}

export interface World {
  owners: Table;
  items: Table;
  tags: Table;
  sql: string;
}

const NUMBER: Column = { name: "n", type: { sql: "int", values: ["1", "2", "3"], toApi: Number }, nullable: false };

/** fast-check leans to small values, which would leave most types and rows unused. */
export const evenly = <T>(choices: readonly T[]) => fc.noBias(fc.constantFrom(...choices));
const exactly = <T>(length: number, item: fc.Arbitrary<T>) => fc.array(item, { minLength: length, maxLength: length });
const names = (columns: Column[]) => columns.map(({ name }) => name).join(", ");
const copyOf = (key: Column[], prefix: string, nullable: boolean) =>
  key.map((column) => ({ ...column, name: prefix + column.name, nullable }));
const matches = (own: string, columns: Column[], other: string, key: Column[]) =>
  columns.map(({ name }, place) => `${own}.${name} = ${other}.${key[place].name}`).join(" AND ");
const definitions = (columns: Column[]) =>
  columns.map(({ name, type, nullable }) => `${name} ${type.sql}${nullable ? "" : " NOT NULL"}`).join(", ");

function generateTable(draw: fc.GeneratorValue, name: string, rowCount: number, owners?: Table) {
  // PostgreSQL cannot check a foreign key on a domain over an enum.
  const keyTypes = COLUMN_TYPES.filter(({ sql }) => sql !== "known_size");
  const keyed = draw(() => exactly(2, evenly(keyTypes))).map((type, place) => ({
    name: `k${"ab"[place]}`,
    type,
    nullable: false,
  }));
  const key = draw(() => evenly([[NUMBER], [keyed[0], NUMBER], [NUMBER, keyed[0]], keyed]));
  const plain = draw(() => exactly(4, fc.record({ type: evenly(COLUMN_TYPES), nullable: fc.boolean() })));
  const own = [...keyed, ...plain.map((column, place) => ({ ...column, name: "abcd"[place] }))];
  const foreign = copyOf(owners?.key ?? [], "owner", true);
  const columns = [NUMBER, ...own, ...foreign];

  const cell = ({ type, nullable }: Column) => {
    const value = evenly([...type.values, ...(type.exotic ?? [])]);
    return nullable ? fc.option(value, { freq: 3 }) : value;
  };
  const rows = draw(() => exactly(rowCount, fc.tuple(...own.map(cell))));
  const step = fc.record({ column: evenly(columns), direction: evenly(DIRECTIONS) });
  const order = fc.uniqueArray(step, { minLength: 1, maxLength: 3, selector: ({ column }) => column });
  const indexed = draw(() => exactly(4, fc.noBias(order)));

  const indexes = indexed.map((steps, place) => {
    const direction = steps.at(-1)?.direction.startsWith("DESC") ? "DESC" : "ASC";
    const whole = [...(place === 0 ? foreign : []).map((column) => ({ column, direction: "ASC" })), ...steps];
    whole.push(...key.map((column) => ({ column, direction })));
    const items = whole.map(({ column, direction }) => `${column.name} ${direction.replaceAll("_", " ")}`);
    return `CREATE INDEX ON ${name} (${items});`;
  });
  const sql = `
    CREATE TABLE ${name} (${definitions(columns)}, PRIMARY KEY (${names(key)})
      ${owners ? `, FOREIGN KEY (${names(foreign)}) REFERENCES owners` : ""});
    INSERT INTO ${name} (n, ${names(own)}) VALUES ${rows.map((row, n) => `(${n + 1}, ${row.map(literal)})`)}
      ON CONFLICT DO NOTHING;
    ${indexes.join("\n")}`;
  const table: Table = { name, columns, key, relations: [], indexed };
  return { table, foreign, sql };
}

function generateWorld(draw: fc.GeneratorValue): World {
  const { table: owners, sql: ownersSql } = generateTable(draw, "owners", 7);
  const { table: tags, sql: tagsSql } = generateTable(draw, "tags", 6);
  const { table: items, sql: itemsSql, foreign } = generateTable(draw, "items", 30, owners);
  const [toItem, toTag] = [copyOf(items.key, "item", false), copyOf(tags.key, "tag", false)];

  const owned = (item: string, owner: string) => matches(item, foreign, owner, owners.key);
  const tagged = (item: string, tag: string) =>
    `EXISTS (SELECT FROM links WHERE ${matches("links", toItem, item, items.key)} AND ${matches("links", toTag, tag, tags.key)})`;
  owners.relations.push({ field: "items", many: true, target: items, on: (own, other) => owned(other, own) });
  items.relations.push({ field: "owner", many: false, target: owners, on: owned });
  items.relations.push({ field: "tags", many: true, target: tags, on: tagged });
  tags.relations.push({ field: "items", many: true, target: items, on: (own, other) => tagged(other, own) });

  // Some items have no owner and no tag, and the last owner and the last tag have no item.
  const salt = draw(fc.nat);
  const die = (of: string, sides: number) => `get_byte(sha256((${of} || '/${salt}')::bytea), 0) % ${sides}`;
  const keyOf = ({ name, key }: Table) => key.map((column) => `${name}.${column.name}`);
  const sql = `${ownersSql} ${tagsSql} ${itemsSql}
    UPDATE items SET (${names(foreign)}) = (SELECT ${keyOf(owners)} FROM owners WHERE owners.n = ${die("items.n", 7)});
    CREATE TABLE links (${definitions([...toItem, ...toTag])}, PRIMARY KEY (${names([...toItem, ...toTag])}),
      FOREIGN KEY (${names(toItem)}) REFERENCES items, FOREIGN KEY (${names(toTag)}) REFERENCES tags);
    INSERT INTO links SELECT ${keyOf(items)}, ${keyOf(tags)} FROM items, tags
      WHERE tags.n < 6 AND ${die("items.n * 10 + tags.n", 3)} = 0;
    ANALYZE owners, items, tags, links;`;
  return { owners, items, tags, sql };
}

export const generateWorlds = (count: number, salt: number): World[] =>
  fc.sample(fc.noBias(fc.gen()).map(generateWorld), { seed: SEED * 100 + salt, numRuns: count * SCALE });

/** Loads a world into a schema of its own, which `database.query` then reads, and serves it while `work` runs. */
export async function inWorld(
  database: TestDatabase,
  world: World,
  work: (server: TestServer) => Promise<unknown>,
  options: EdgewiseOptions = {},
) {
  await database.query(`DROP SCHEMA IF EXISTS world CASCADE; CREATE SCHEMA world;
    SET search_path = world, public, extensions; ${world.sql}`);
  const server = await serve(database, { schemas: ["world"], ...options });
  try {
    await work(server);
  } finally {
    await server.close();
  }
}
