import { setImmediate } from "node:timers/promises";

const SLICE_MS = 20;

/** Lets long work take turns with other requests. In its loop, write: `if (pacer.isDue()) await pacer.pause()`. */
export class Pacer {
  #until = performance.now() + SLICE_MS;

  isDue(): boolean {
    return performance.now() > this.#until;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.#until = performance.now() + SLICE_MS;
  }
}
