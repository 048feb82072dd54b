import { expect } from "vitest";
import type { GraphQLClient } from "../support/api.js";
import { statementsOf } from "../support/statements.js";

export const repeat = (count: number, part: (place: number) => string) =>
  Array.from({ length: count }, (_, place) => part(place)).join(" ");

/** The message of a request that must be refused for its size, without a single statement. */
export async function refusalOf(client: GraphQLClient, query: string, variables?: object): Promise<string> {
  let message = "";
  const statements = await statementsOf(async () => {
    const error = await client.error(query, variables);
    expect(error.code, error.message).toBe("LIMIT_EXCEEDED");
    message = error.message;
  });
  expect(statements).toEqual([]);
  return message;
}
