// Every property test takes its seed from here, which is how .ci/run finds those tests to run them under a second one.
// To hunt for bugs: PROPERTY_SEED=7 PROPERTY_SCALE=20 npx vitest run test/paging/generated

export const SEED = Number(process.env.PROPERTY_SEED ?? 1);

/** Multiplies the number of generated cases. */
export const SCALE = Number(process.env.PROPERTY_SCALE ?? 1);
