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

const table = strict({
  name: graphqlName.optional(),
  columns: z.record(z.string(), z.union([z.boolean(), strict({ name: graphqlName.optional() })])).optional(),
  defaultOrder: z.array(z.record(z.string(), z.unknown())).optional(),
  computed: z.record(graphqlName, text).optional(),
  scope: z
    .custom((value) => typeof value === "function" || isPlainObject(value), "expected a function or a filter")
    .optional(),
  write: z.array(z.enum(["create", "update", "delete"])).optional(),
  readOnlyColumns: texts.optional(),
  key: texts.min(1).optional(),
  references: z.record(z.string(), text).optional(),
  sql: text.optional(),
});

const limits = strict({
  defaultPageSize: count.optional(),
  maxPageSize: count.default(1000),
  maxOffset: countOrZero.default(10_000),
  maxDepth: countOrZero.default(8),
  maxRows: count.default(100_000),
  maxStatements: count.default(100),
  maxFilterNodes: count.default(200),
  maxBodyBytes: count.default(1_000_000),
  timeoutMs: count.default(10_000),
})
  .transform((given) => ({ ...given, defaultPageSize: given.defaultPageSize ?? Math.min(20, given.maxPageSize) }))
  .refine((given) => given.defaultPageSize <= given.maxPageSize, "defaultPageSize must not be above maxPageSize");

const auth = strict({
  secret: text.optional(),
  jwksUrl: z.url({ protocol: /^https?$/, error: "expected an https or http URL" }).optional(),
  issuer: text.or(texts).optional(),
  audience: text.or(texts).optional(),
  roleClaim: text.optional(),
  roles: texts.optional(),
  anonymousRole: text.optional(),
})
  .refine((given) => !(given.secret && given.jwksUrl), "give either secret or jwksUrl, not both")
  .refine(
    // Roles alone serve an application that verifies its users itself, unless a key shows that more was meant.
    (given) =>
      given.secret ??
      given.jwksUrl ??
      (!("secret" in given || "jwksUrl" in given) && (given.roles ?? given.anonymousRole)),
    "give a secret or a jwksUrl; if it comes from an environment variable, that variable is not set",
  );

const config = strict({
  database: text.optional(),
  host: text.default("127.0.0.1"),
  port: z.int().min(0).max(65_535).default(4000),
  schemas: texts.min(1).default(["public"]),
  expose: z.enum(["all", "listed"]).default("all"),
  tables: z.record(z.string(), z.union([z.boolean().transform((served) => served && {}), table])).default({}),
  limits: limits.prefault({}),
  auth: auth.optional(),
  cors: z.array(origin).default([]),
  pool: strict({ max: count.default(10), waitMs: count.default(5000), prepare: z.boolean().default(true) }).prefault(
    {},
  ),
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
  const result = config.safeParse(given);
  if (result.success) return result.data as Config;
  throw new SetupError(result.error.issues.flatMap((issue) => describeIssue(issue, [])).join("\n"));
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
