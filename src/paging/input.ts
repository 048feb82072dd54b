export * from "../request/input.js";
