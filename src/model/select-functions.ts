import type { CatalogFunction } from "../catalog/types.js";
import type { Config, FunctionConfig } from "../config/types.js";
import { configError } from "../config/validate.js";
import { didYouMean } from "../errors.js";
import { identityOf } from "./select.js";

/** A function that the config lists, with its entry there. */
export interface ChosenFunction {
  source: CatalogFunction;
  entry: string;
  config: FunctionConfig;
}

/** The key in `functions` that means this function and no overload of it. */
export const signatureOf = (source: CatalogFunction): string => `${identityOf(source)}(${source.argumentTypes})`;

/** Splits "billing.close(int, numeric(6, 2))" into its name and, if it has parentheses, its types. */
export function parseFunctionEntry(entry: string): { name: string; types?: string[] } {
  const [, name = entry, list] = /^(.+?)\s*\((.*)\)\s*$/s.exec(entry) ?? [];
  return { name, types: list?.trim() === "" ? [] : list?.split(/,(?![^(]*\))/).map((type) => type.trim()) };
}

/** Why a function has no form in GraphQL, as a clause; undefined if it has one. */
export function whyUnservable(source: CatalogFunction): string | undefined {
  if (source.kind !== "function") return `it is ${source.kind === "aggregate" ? "an" : "a"} ${source.kind}`;
  if (source.pseudoType === "record") return "it uses the type record; name its columns with RETURNS TABLE (…)";
  if (source.pseudoType) return `it uses the pseudo-type ${source.pseudoType}`;
  if (source.volatile && source.parentOid !== 0) {
    return "it takes a table's row, but is VOLATILE. Mark it STABLE to make it a field, or let it take a key";
  }
  return source.returnsVoid && !source.volatile ? "it returns nothing, and is not VOLATILE" : undefined;
}

/** Gives the OID of a type as the config spells it, if there is one. */
type FindType = (type: string) => Promise<number | null>;

export async function chooseFunctions(
  all: CatalogFunction[],
  config: Config,
  findType: FindType,
): Promise<ChosenFunction[]> {
  const chosen: ChosenFunction[] = [];
  for (const [entry, settings] of Object.entries(config.functions)) {
    if (!settings) continue;
    const at = `functions.${entry}`;
    const source = await findFunction(entry, all, config.schemas, findType);
    const earlier = chosen.find((other) => other.source === source);
    if (earlier) throw configError(at, `"${earlier.entry}" is the same function; merge the two entries`);
    const reason = whyUnservable(source);
    if (reason) throw configError(at, `${signatureOf(source)} cannot be served: ${reason}`);
    chosen.push({ source, entry, config: settings });
  }
  return chosen;
}

async function findFunction(
  entry: string,
  all: CatalogFunction[],
  schemas: string[],
  findType: FindType,
): Promise<CatalogFunction> {
  const at = `functions.${entry}`;
  const { name, types } = parseFunctionEntry(entry);
  const listed = (functions: CatalogFunction[]): string => functions.map((each) => `"${signatureOf(each)}"`).join(", ");
  const qualified = all.filter((each) => `${each.schema}.${each.name}` === name);
  const bare = all.filter((each) => each.name === name);
  const overloads = qualified.length > 0 ? qualified : bare.filter((each) => schemas.includes(each.schema));
  if (overloads.length === 0) {
    const known = all.map((each) => (name.includes(".") ? `${each.schema}.${each.name}` : each.name));
    const hint = bare.length > 0 ? ` In other schemas there is ${listed(bare)}.` : didYouMean(name, known);
    throw configError(at, `there is no function "${name}" in the served schemas.${hint}`);
  }

  let matching = types ? overloads.filter((each) => each.argumentTypes === types.join(", ")) : overloads;
  if (types && matching.length === 0) {
    // Only PostgreSQL knows every spelling of a type, such as int, int4 and integer.
    const oids: (number | null)[] = [];
    for (const type of types) oids.push(await findType(type));
    matching = overloads.filter(
      ({ inputs }) => JSON.stringify(inputs.map(({ typeOid }) => typeOid)) === JSON.stringify(oids),
    );
  }
  const [source, other] = matching;
  if (!source) throw configError(at, `no function has this signature. There is ${listed(overloads)}`);
  if (other) {
    const spelled = matching.map((each) => `"${each.schema}.${each.name}(${each.argumentTypes})"`).join(", ");
    const choices = matching.every(({ schema }) => schema === source.schema) ? listed(matching) : spelled;
    throw configError(at, `it names several functions. Write one of ${choices}`);
  }
  return source;
}
