export { createEdgewise, type Edgewise } from "./app/create.js";
export { type DatabaseTables, defineConfig, type EdgewiseOptions } from "./app/options.js";
export type { Claims, Direction, EdgewiseConfig, TableConfig } from "./config/types.js";
export { EdgewiseError, type ErrorCode } from "./errors.js";
export type { Client, Functions, Page, PageArguments, ResolverContext, TableClient, Tables } from "./library/types.js";
export { type Sql, sql } from "./sql/tag.js";
