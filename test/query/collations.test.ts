import { beforeEach, expect, test } from "vitest";
import { serve } from "../support/api.js";
import { hasIcu, LOOSE } from "../support/collations.js";

beforeEach(({ skip }) => skip(!hasIcu, "This PostgreSQL has no ICU."));

// The keys are declared in the config, since PostgreSQL 18 refuses such pairs of collations.
test.for([
  { parent: "loose", child: '"default"', codes: "('a'), ('b')", owners: ["a", "a", "b"] },
  { parent: "loose", child: '"C"', codes: "('a'), ('b')", owners: ["a", "a", "b"] },
  { parent: '"default"', child: "loose", codes: "('a'), ('A'), ('b')", owners: ["a", "A", "b"] },
  { parent: '"C"', child: '"POSIX"', codes: "('a'), ('A'), ('b')", owners: ["a", "A", "b"] },
])(
  "a key in $child to one in $parent relates the same rows from both ends",
  async ({ parent, child, codes, owners }) => {
    const server = await serve(
      `${LOOSE}
    CREATE TABLE teams (code text COLLATE ${parent} PRIMARY KEY);
    CREATE TABLE players (n int PRIMARY KEY, code text COLLATE ${child});
    INSERT INTO teams VALUES ${codes};
    INSERT INTO players VALUES (0, 'a'), (1, 'A'), (2, 'b');`,
      { tables: { players: { references: { code: "teams" } } } },
    );
    const { players, teams, second } = await server.data(`{
    players { nodes { team { code } } }
    teams { nodes { code players { nodes { n } } } }
    second: teams(where: { players: { some: { n: { eq: 1 } } } }) { nodes { code } } }`);
    expect(players.nodes.map(({ team }) => team.code)).toEqual(owners);
    for (const { code, players } of teams.nodes) {
      expect(players.nodes).toEqual(owners.flatMap((owner, n) => (owner === code ? { n } : [])));
    }
    expect(second.nodes).toEqual([{ code: owners[1] }]);
  },
);

test("a column with a nondeterministic collation can be searched", async () => {
  const server = await serve(`${LOOSE}
    CREATE TABLE names (name text COLLATE loose PRIMARY KEY);
    INSERT INTO names VALUES ('Ann'), ('Joanna'), ('Bob');`);
  const found = async (test: string) =>
    (await server.data(`{ names(where: { name: { ${test} } }) { nodes { name } } }`)).names.nodes.map(
      ({ name }) => name,
    );
  expect(await found('eq: "ÁNN"')).toEqual(["Ann"]);
  expect(await found('icontains: "ANN"')).toEqual(["Ann", "Joanna"]);
  expect(await found('contains: "ann"')).toEqual(["Joanna"]);
});
