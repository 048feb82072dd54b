import {
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  parse,
  type Source,
  type ValidationRule,
  validate,
} from "graphql";
import { LRUCache } from "lru-cache";
import { EdgewiseError } from "../errors.js";
import { remember } from "../values.js";
import { nameArguments } from "./operation/arguments.js";
import { checkShape, tooNested } from "./operation/shape.js";

/** A parsed and compiled query takes some hundred times the memory of its text. */
const CACHE = { max: 500, maxSize: 300_000 };

/** Parses and validates queries, each once. Plans and compiled code hang on a document, and go when it does. */
export class Documents {
  readonly #parsed = new LRUCache<string, DocumentNode>({ ...CACHE, sizeCalculation: (_, text) => text.length + 1 });
  readonly #valid = new WeakMap<GraphQLSchema, WeakMap<DocumentNode, string>>();

  /** Without `suggest`, errors do not offer the names that introspection would have shown. */
  constructor(private readonly suggest: boolean) {}

  parse(source: string | Source): DocumentNode {
    const text = typeof source === "string" ? source : source.body;
    return remember(this.#parsed, text, () => {
      try {
        const document = parse(source);
        checkShape(document);
        return document;
      } catch (thrown) {
        // The parser recurses, and so runs out of stack before there is a document to measure.
        const error = thrown instanceof RangeError ? tooNested("The query") : thrown;
        throw error instanceof EdgewiseError
          ? new GraphQLError(error.message, { extensions: { ...error.extensions } })
          : error;
      }
    });
  }

  validate(schema: GraphQLSchema, document: DocumentNode, rules?: readonly ValidationRule[]): readonly GraphQLError[] {
    const valid = remember(this.#valid, schema, () => new WeakMap());
    // A plugin may add a rule for some requests alone.
    const ruleSet = rules?.map((rule) => rule.name).join() ?? "";
    if (valid.get(document) === ruleSet) return [];
    const errors = validate(schema, document, rules, { maxErrors: 20 });
    if (errors.length === 0) valid.set(document, ruleSet);
    for (const error of this.suggest ? [] : errors) error.message = error.message.replace(/ Did you mean .*\?$/s, "");
    return errors.length === 0 ? errors : nameArguments(errors, document);
  }
}
