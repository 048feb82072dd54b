import type { CatalogFunction } from "../../catalog/types.js";
import { signatureOf, whyUnservable } from "../../model/select-functions.js";
import type { Entry } from "./entries.js";

export interface FunctionEntry {
  source: CatalogFunction;
  /** Its key in the config's `functions`. */
  name: string;
}

/** The functions that would be served if they were listed. One that takes or returns a row needs that row's table. */
export function servableFunctions(all: CatalogFunction[], tables: Entry[]): FunctionEntry[] {
  const withType = tables.filter(
    ({ leftOut, guesses }) =>
      !leftOut && !guesses.some(({ setting, value }) => setting === "junction" && value === "hidden"),
  );
  const oids = new Set([0, ...withType.map(({ source }) => source.oid)]);
  const names = all.map(({ name }) => name);
  return all
    .filter((each) => each.executable && !whyUnservable(each) && oids.has(each.tableOid) && oids.has(each.parentOid))
    .map((source) => {
      const isAmbiguous = /[.(]/.test(source.name) || names.indexOf(source.name) !== names.lastIndexOf(source.name);
      return { source, name: isAmbiguous ? signatureOf(source) : source.name };
    });
}
