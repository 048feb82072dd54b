import { deepStrictEqual } from "node:assert";
import { ask } from "./graphql-request.js";
import type { Contender } from "./rounds.js";

const OPAQUE_FIELDS = new Set(["id", "cursor", "endCursor"]);

/** A speed is only comparable when the answers are. */
export async function assertSameRows(contenders: Contender[]): Promise<void> {
  let reference: { name: string; rows: unknown } | undefined;
  for (const { server, operation, variations = [] } of contenders) {
    const rows = comparable([await ask(server, operation), await ask(server, { ...operation, ...variations.at(-1) })]);
    reference ??= { name: server.name, rows };
    try {
      deepStrictEqual(rows, reference.rows);
    } catch (error) {
      throw new Error(`${server.name} (+) and ${reference.name} (-) answer ${operation.query} differently.\n${error}`);
    }
  }
}

/** Each server has its own cursors and global ids, and its own spelling of a UTC time. */
function comparable(data: unknown): unknown {
  return JSON.parse(JSON.stringify(data), (field, value) => {
    if (OPAQUE_FIELDS.has(field)) return typeof value;
    if (field !== "createdAt") return value;
    const [time, fraction = ""] = value.replace(/(Z|\+00:00)$/, "").split(".");
    return `${time}.${fraction.padEnd(6, "0")}`;
  });
}
