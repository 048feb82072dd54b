import { vi } from "vitest";

/** Repeats a check until it stops throwing. The timeout is long, since it is reached only by a test that fails. */
export const eventually = <T>(check: () => T | Promise<T>): Promise<T> =>
  vi.waitFor(check, { timeout: 20_000, interval: 25 });
