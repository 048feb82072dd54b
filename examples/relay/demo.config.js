// What `--demo` serves, for the demo's tables in a database of your own.
export { DEMO_CONFIG as default } from "../../dist/cli/demo.js";
