import { z } from "zod";
import { didYouMean, SetupError } from "../errors.js";
import { isPlainObject } from "../values.js";
import type { Config } from "./types.js";

/** An object whose unknown keys are errors that offer the nearest known one. */
function strict<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== "unrecognized_keys") return undefined;
      const key = String(issue.keys[0]);
      return `unknown key "${key}".${didYouMean(key, Object.keys(shape))}`;
    },
  });
}

export const LOG_LEVELS = ["silent", "fatal", "error", "warn", "info", "debug", "trace"] as const;

const LARGEST_TIMER = 2 ** 31 - 1;
const countOrZero = z.int().min(0).max(LARGEST_TIMER);
const count = z.int().min(1).max(LARGEST_TIMER);
const text = z.string().min(1, { error: "must not be empty", abort: true });
const texts = z.array(text);
const graphqlName = z
  .string()
  .regex(/^(?!__)[A-Za-z_]\w*$/, "expected a GraphQL name: letters, digits and _, not starting with a digit or __");

const origin = z
  .string()
  .refine((value) => value === "*" || (URL.canParse(value) && /^[a-z][\w+.-]*:\/\/[^/*]+\/?$/i.test(value)), {
    error: 'expected an origin such as "https://app.example", with no path, or "*"',
  })
  .transform((value) => (/^https?:/i.test(value) ? new URL(value).origin : value.replace(/\/$/, "")));

const port = z.int().min(0).max(65_535);
const isFunction = (value: unknown): boolean => typeof value === "function";
const functionOr = (what: string): z.ZodType =>
  z.custom((value) => isFunction(value) || isPlainObject(value), `expected a function or ${what}`);
const rowFilter = functionOr("a filter");
/** Entries by name, in which `true` stands for one with no settings. */
const entries = (entry: z.ZodType): z.ZodType =>
  z.record(z.string(), z.union([z.boolean().transform((served) => served && {}), entry])).default({});

const column = strict({
  name: graphqlName.optional(),
  visible: rowFilter.optional(),
  writeOnly: z.boolean().optional(),
}).refine((given) => !(given.visible && given.writeOnly), "give either visible or writeOnly, not both");

const computed = strict({
  sql: text,
  args: z.record(graphqlName, text).optional(),
  notNull: z.boolean().optional(),
});

const ruleKeys = {
  where: rowFilter.optional(),
  check: rowFilter.optional(),
  set: functionOr("an object of values by column").optional(),
};
const rule = z.union([z.boolean(), strict({ ...ruleKeys, columns: texts.optional() })]);
const deleteRule = strict(ruleKeys).refine(
  (given) => !given.check || given.set,
  "a deleted row cannot be checked; use where, or give set for a soft delete",
);
const rules = strict({
  create: rule.optional(),
  update: rule.optional(),
  delete: z.union([z.boolean(), deleteRule]).optional(),
  upsert: z.boolean().optional(),
}).refine((given) => !given.upsert || (given.create && given.update), "upsert needs both create and update");

const writeAction = z.enum(["create", "update", "delete"], {
  error: ({ input }) => (input === "upsert" ? "write { create: true, update: true, upsert: true } instead" : undefined),
});

const table = strict({
  name: graphqlName.optional(),
  columns: z.record(z.string(), z.union([z.boolean(), column])).optional(),
  relations: z.record(z.string(), z.union([z.boolean(), strict({ name: graphqlName.optional() })])).optional(),
  junction: z.literal([true, false, "hidden"], { error: 'expected false or "hidden"' }).optional(),
  aggregates: z.boolean().optional(),
  defaultOrder: z.array(z.record(z.string(), z.unknown())).optional(),
  computed: z.record(graphqlName, z.union([text, computed])).optional(),
  scope: rowFilter.optional(),
  write: z.union([z.array(writeAction), rules]).optional(),
  readOnlyColumns: texts.optional(),
  key: texts.min(1).optional(),
  references: z.record(z.string(), text).optional(),
  sql: text.optional(),
});

const sqlFunction = strict({
  name: graphqlName.optional(),
  key: texts.min(1).optional(),
  ordered: z.boolean().optional(),
});

const liveSettings = strict({ intervalMs: count.default(250) });
const live = z.union([z.boolean().transform((on) => (on ? liveSettings.parse({}) : undefined)), liveSettings]);

const limits = strict({
  defaultPageSize: count.optional(),
  maxPageSize: count.default(1000),
  maxOffset: countOrZero.default(10_000),
  maxDepth: countOrZero.default(8),
  maxRows: count.default(100_000),
  maxStatements: count.default(100),
  maxFilterNodes: count.default(200),
  maxBodyBytes: count.default(1_000_000),
  maxResponseBytes: z.int().min(1).default(32_000_000),
  maxSubscriptions: count.default(10_000),
  maxSubscriptionsPerSocket: count.default(100),
  timeoutMs: count.default(10_000),
})
  .transform((given) => ({ ...given, defaultPageSize: given.defaultPageSize ?? Math.min(20, given.maxPageSize) }))
  .refine((given) => given.defaultPageSize <= given.maxPageSize, "defaultPageSize must not be above maxPageSize");

const auth = strict({
  secret: text.optional(),
  jwksUrl: z.url({ protocol: /^https?$/, error: "expected an https or http URL" }).optional(),
  issuer: text.or(texts).optional(),
  audience: text.or(texts).optional(),
  roleClaim: text.or(texts.min(1)).optional(),
  roles: texts.optional(),
  anonymousRole: text.optional(),
  defaultRole: text.optional(),
  clockToleranceSec: countOrZero.optional(),
  cookie: z
    .string()
    .regex(/^[\w!#$%&'*+.^`|~-]+$/, "expected the name of a cookie")
    .optional(),
  settings: z.custom(isFunction, "expected a function from { claims } to settings").optional(),
})
  .refine((given) => !(given.secret && given.jwksUrl), "give either secret or jwksUrl, not both")
  .refine(
    // An application that verifies its users itself needs no key. But a key that is present and undefined is a mistake.
    (given) =>
      given.secret ??
      given.jwksUrl ??
      (!("secret" in given || "jwksUrl" in given) &&
        (given.roles ?? given.anonymousRole ?? given.defaultRole ?? given.settings)),
    "give a secret or a jwksUrl; if it comes from an environment variable, that variable is not set",
  )
  .refine(
    (given) => !given.cookie || given.secret || given.jwksUrl,
    "a cookie needs a secret or a jwksUrl to verify it",
  )
  .transform((given) =>
    given.defaultRole ? { ...given, roles: [...new Set([...(given.roles ?? []), given.defaultRole])] } : given,
  );

const config = strict({
  database: text.optional(),
  host: text.default("127.0.0.1"),
  port: port.default(4000),
  schemas: texts.min(1).default(["public"]),
  expose: z.enum(["all", "listed"]).default("all"),
  tables: entries(table),
  functions: entries(sqlFunction),
  viewer: strict({ table: text, where: rowFilter }).optional(),
  aggregates: z.boolean().default(true),
  live: live.optional(),
  metrics: strict({ port, host: text.optional() }).optional(),
  limits: limits.prefault({}),
  auth: auth.optional(),
  cors: z.array(origin).default([]),
  pool: strict({
    max: count.default(10),
    waitMs: count.default(5000),
    prepare: z.boolean().default(true),
    share: z.boolean().default(true),
  }).prefault({}),
  replicas: texts.default([]),
  persistedQueries: strict({ file: text, only: z.boolean().optional() }).optional(),
  graphiql: z.boolean().default(true),
  introspection: z.boolean().default(true),
  logLevel: z.enum(LOG_LEVELS).default("info"),
  extend: strict({
    typeDefs: z.custom((value) => Boolean(value), "expected GraphQL type definitions"),
    resolvers: z.custom(isPlainObject, "expected an object of resolvers by type").optional(),
  }).optional(),
  plugins: z.array(z.custom((value) => typeof value === "object" && value !== null, "expected a plugin")).default([]),
});

export function validateConfig(given: unknown): Config {
  const result = config.safeParse(
    isPlainObject(given) ? { ...given, schemas: given.schemas ?? schemasIn(given.database) } : given,
  );
  if (result.success) return result.data as Config;
  throw new SetupError(result.error.issues.flatMap((issue) => describeIssue(issue, [])).join("\n"));
}

/** Prisma's URLs name a schema as `?schema=app`, and JDBC's as `?currentSchema=a,b`. */
function schemasIn(url: unknown): string[] | undefined {
  const parameters = new URLSearchParams(typeof url === "string" ? url.split("?")[1] : "");
  const list = parameters.get("schema") || parameters.get("currentSchema");
  return list ? list.split(",").map((name) => name.trim()) : undefined;
}

export function configError(entry: string, problem: string): SetupError {
  return new SetupError(`Config${entry ? ` entry "${entry}"` : ""}: ${problem}${/[.?]$/.test(problem) ? "" : "."}`);
}

function describeIssue(issue: z.core.$ZodIssue, parent: PropertyKey[]): string[] {
  const path = [...parent, ...issue.path];
  // Of a union, report the branch that the value was meant for: the one that got past its own type check.
  const inner =
    issue.code === "invalid_union"
      ? issue.errors.find((branch) => branch.some((each) => each.path.length > 0 || each.code !== "invalid_type"))
      : issue.code === "invalid_key"
        ? issue.issues
        : undefined;
  if (inner) return inner.flatMap((each) => describeIssue(each, path));
  const expected =
    issue.code === "invalid_union" &&
    issue.errors.flatMap((branch) => branch.flatMap((each) => (each.code === "invalid_type" ? [each.expected] : [])));
  const problem = expected ? `expected ${expected.join(" or ")}` : issue.message.replace(/^(Invalid|Too) \w+: /, "");
  return [configError(path.map(String).join("."), problem).message];
}
