const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Bounds a delay for `setTimeout`, which fires at once when it is given more than about 24 days. */
export const timerDelay = (ms: number): number => Math.min(ms, LONGEST_DELAY_MS);
