import { vi } from "vitest";
import { Session } from "../../src/db/session.js";
import type { Statement } from "../../src/db/statement.js";

/** Watches, without changing them, the statements that edgewise runs in this process while `work` does. */
export async function statementsOf(work: () => Promise<unknown>): Promise<Statement[]> {
  const spy = vi.spyOn(Session.prototype, "run");
  try {
    await work();
    return spy.mock.calls.map(([statement]) => statement);
  } finally {
    spy.mockRestore();
  }
}
