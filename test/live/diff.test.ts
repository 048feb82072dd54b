import fc from "fast-check";
import { expect, test } from "vitest";
import { applyChanges } from "../../src/client.js";
import { diff } from "../../src/live/diff.js";
import { SEED } from "../support/seed.js";

const edge = (id: string, value = 0) => ({ node: { id, value } });
type Edges = ReturnType<typeof edge>[];
const listOf = (ids: string) => [...ids].map((id) => edge(id));

function eventBetween(before: Edges, after: Edges) {
  const listing = (edges: Edges) => ({
    ids: edges.map(({ node }) => node.id),
    digests: edges.map(({ node }) => String(node.value)),
  });
  const { removedIds, indexes } = diff(listing(before), listing(after));
  const edges = after.map((each, index) => ({ ...each, previousId: after[index - 1]?.node.id ?? null }));
  return { reset: false, removedIds, edges: edges.filter((_, index) => indexes.has(index)) };
}

const lists = fc.uniqueArray(fc.tuple(fc.constantFrom(..."abcdefghijkl"), fc.nat(1)), { selector: ([id]) => id });

test("a difference turns any list into any other", () => {
  fc.assert(
    fc.property(lists, lists, (first, second) => {
      const [before, after] = [first, second].map((rows) => rows.map(([id, value]) => edge(id, value)));
      expect(applyChanges(before, eventBetween(before, after))).toEqual(after);
    }),
    { seed: SEED, numRuns: 2000 },
  );
});

test.for([
  ["bcdea", "a"],
  ["eabcd", "e"],
  ["acdbe", "b"],
  ["abxcde", "x"],
  ["abde", ""],
])("from abcde to %s sends only: %s", ([after, sent]) => {
  expect(eventBetween(listOf("abcde"), listOf(after)).edges.map(({ node }) => node.id)).toEqual([...sent]);
});

test("applyChanges keeps the other edges as they are, and gives a cache the connection's own edge type", () => {
  const before = Object.freeze(listOf("ab"));
  const added = { ...edge("x"), __typename: "PostEdgeChange", previousId: "a" };
  const after = applyChanges(before, { reset: false, removedIds: [], edges: [added] });
  expect(after[0]).toBe(before[0]);
  expect(after[1]).toEqual({ ...edge("x"), __typename: "PostEdge" });
});

test("applyChanges loses no edge whose previous row the application has removed", () => {
  const event = eventBetween(listOf("abc"), listOf("abcxy"));
  expect(applyChanges(listOf("ab"), event)).toEqual(listOf("abxy"));
});

test("applyChanges says what an event must select", () => {
  expect(() => applyChanges([], { reset: true, removedIds: [], edges: [edge("a")] })).toThrow("previousId");
});
