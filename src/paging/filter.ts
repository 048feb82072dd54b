export * from "../request/filter.js";
