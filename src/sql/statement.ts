// biome-ignore lint/style/noRestrictedImports: this file only forwards the old name
export type { PlannedStatement as Statement } from "../engine/statements.js";
