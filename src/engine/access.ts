export type { RequestState as Access } from "./request-state.js";
export * from "./user.js";
