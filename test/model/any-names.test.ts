import fc from "fast-check";
import { type GraphQLEnumType, type GraphQLInterfaceType, getNamedType, isLeafType } from "graphql";
import { expect, test } from "vitest";
import { quoteName } from "../../src/identifiers.js";
import { expectValid, serveInTurn, WRITABLE } from "../support/schema.js";
import { SEED } from "../support/seed.js";

// Few words, and those that our own names are made of, so that most cases collide somewhere.
const word = fc.constantFrom(
  ..."item items series many id database node row edge connection where order by aggregate group key sum filter list".split(
    " ",
  ),
  ..."create input payload values enum query string count and not client_mutation_id constructor 2 é 数 +".split(" "),
);
const name = fc.oneof(
  { weight: 4, arbitrary: fc.constantFrom("item", "items", "Item", "_item", "item_2", "item_id", "series", "id") },
  { weight: 4, arbitrary: word.map((ending) => `item_${ending}`) },
  {
    weight: 4,
    arbitrary: fc
      .tuple(fc.array(word, { minLength: 1, maxLength: 3 }), fc.constantFrom("_", " ", "", "__"))
      .map(([words, separator]) => words.join(separator)),
  },
  { weight: 1, arbitrary: fc.string({ unit: "grapheme", minLength: 1, maxLength: 3 }) },
  { weight: 1, arbitrary: fc.string({ minLength: 1, maxLength: 4 }) },
);
const names = (maxLength: number) => fc.uniqueArray(name, { minLength: 1, maxLength });
const column = fc.record({ name, kind: fc.constantFrom("int", "unique", "reference", "enum", "list"), of: fc.nat() });

const design = fc.record({
  enums: fc.uniqueArray(fc.record({ name, labels: names(4) }), {
    minLength: 1,
    maxLength: 3,
    selector: (each) => each.name,
  }),
  tables: fc.uniqueArray(
    fc.record({ name, columns: fc.uniqueArray(column, { minLength: 1, maxLength: 5, selector: (each) => each.name }) }),
    { minLength: 2, maxLength: 6, selector: (each) => each.name },
  ),
});

const literal = (text: string) => `'${text.replaceAll("'", "''")}'`;

test("whatever things are called, the schema is valid and serves every table, column, key and label", async () => {
  const property = fc.asyncProperty(design, async ({ enums, tables }) => {
    const statements = ["CREATE SCHEMA types"];
    for (const each of enums)
      statements.push(`CREATE TYPE types.${quoteName(each.name)} AS ENUM (${each.labels.map(literal)})`);
    let relations = 0;
    for (const [place, { name, columns }] of tables.entries()) {
      const [key, ...others] = columns;
      const definitions = others.map(({ name, kind, of }) => {
        const type = `types.${quoteName(enums[of % enums.length].name)}`;
        const reference = `int REFERENCES ${quoteName(tables[of % (place + 1)].name)}`;
        return `${quoteName(name)} ${{ int: "int", unique: "int UNIQUE", reference, enum: type, list: `${type}[]` }[kind]}`;
      });
      const references = others.filter(({ kind }) => kind === "reference");
      relations += 2 * references.length;
      const pair = references.slice(0, 2).map((each) => quoteName(each.name));
      if (pair.length === 2) {
        definitions.push(`CONSTRAINT pair${place} UNIQUE (${pair})`);
        relations += 2;
      }
      statements.push(
        `CREATE TABLE ${quoteName(name)} (${[`${quoteName(key.name)} int PRIMARY KEY`, ...definitions]})`,
      );
    }
    const { api } = await serveInTurn(statements.join(";"), {
      tables: Object.fromEntries(tables.map((table) => [`public.${table.name}`, WRITABLE])),
    });
    const { schema } = api;
    expectValid(schema);

    // A name that is given twice does not show as invalid: the second replaces the first. So count.
    const rowTypes = schema.getPossibleTypes(schema.getType("Node") as GraphQLInterfaceType);
    const fields = rowTypes.flatMap((type) => Object.values(type.getFields()));
    const leaves = fields.filter((field) => isLeafType(getNamedType(field.type)));
    const columns = tables.flatMap((table) => table.columns);
    const others = tables.flatMap((table) => table.columns.slice(1));
    const pairs = statements.filter((each) => each.includes("CONSTRAINT pair")).length;
    expect({
      types: rowTypes.length,
      leaves: leaves.length,
      relations: fields.length - leaves.length,
      queries: Object.keys(schema.getQueryType()?.getFields() ?? {}).length,
      mutations: Object.keys(schema.getMutationType()?.getFields() ?? {}).length,
    }).toEqual({
      types: tables.length,
      leaves: columns.length + tables.length,
      relations,
      queries: 2 + 2 * tables.length + others.filter(({ kind }) => kind === "unique").length + pairs,
      mutations: 6 * tables.length,
    });
    const served = new Set(leaves.map((field) => getNamedType(field.type)).filter((type) => "getValues" in type));
    const used = new Set(
      others.filter(({ kind }) => kind === "enum" || kind === "list").map(({ of }) => enums[of % enums.length]),
    );
    expect([...served].map((type) => (type as GraphQLEnumType).getValues().length).sort()).toEqual(
      [...used].map(({ labels }) => labels.length).sort(),
    );
  });
  await fc.assert(property, { seed: SEED + 1, numRuns: 25, endOnFailure: true });
}, 120_000);
