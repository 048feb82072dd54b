import { type ExecutionResult, parse } from "graphql";
import { expect, onTestFinished } from "vitest";
import { applyChanges } from "../../src/client.js";
import type { Claims, Edgewise } from "../../src/index.js";
import type { GraphQLResult } from "../support/api.js";
import { eventually } from "../support/wait.js";

export const QUICK = { live: { intervalMs: 10 } };

export const ITEMS_SQL = `
  CREATE TABLE items (id int PRIMARY KEY, name text NOT NULL, rank int);
  INSERT INTO items SELECT n, 'item ' || n, n * 10 FROM generate_series(1, 5) n;`;

export const NAMES = "subscription { items { nodes { name } } }";
export const changesOf = (args = "", node = "name") =>
  `subscription { changes: itemsChanged${args && `(${args})`} { reset removedIds edges { previousId node { id ${node} } } } }`;

interface Options {
  variables?: Record<string, unknown>;
  claims?: Claims;
}

/** An iterator, or the one result of a subscription that was refused. */
export const open = (api: Edgewise, query: string, { variables, claims }: Options = {}) =>
  api.subscribe({ document: parse(query), variableValues: variables, contextValue: { claims } });

export async function refusal(api: Edgewise, query: string, options?: Options) {
  const [error] = ((await open(api, query, options)) as ExecutionResult).errors ?? [];
  return { message: error?.message, code: error?.extensions.code };
}

/** Gathers a subscription's results, as JSON would carry them, until the test ends. */
export async function follow(api: Edgewise, query: string, options?: Options) {
  const opened = await open(api, query, options);
  if (!(Symbol.asyncIterator in opened)) throw new Error(JSON.stringify(opened));
  const followed = {
    results: [] as GraphQLResult[],
    ended: false,
    stop: async () => void (await opened.return?.(undefined)),
    /** The list that the events of the field `changes` add up to. */
    edges: () =>
      followed.results.reduce((edges, { data }) => (data?.changes ? applyChanges(edges, data.changes) : edges), []),
    untilNames: (names: string[]) =>
      eventually(() => {
        const nodes = followed.results.at(-1)?.data?.items?.nodes ?? followed.edges().map(({ node }) => node);
        expect(nodes.map(({ name }) => name)).toEqual(names);
      }),
    /** The result with this number, counted from 0. */
    async result(index: number) {
      await eventually(() => expect(followed.results.length).toBeGreaterThan(index));
      return followed.results[index];
    },
  };
  void (async () => {
    for await (const result of opened) followed.results.push(JSON.parse(JSON.stringify(result)));
    followed.ended = true;
  })();
  onTestFinished(followed.stop);
  await followed.result(0);
  return followed;
}

export const itemNames = (...numbers: number[]) => numbers.map((number) => `item ${number}`);
