import {
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  parse,
  type Source,
  specifiedRules,
  type ValidationRule,
  validate,
} from "graphql";
import { LRUCache } from "lru-cache";
import { EdgewiseError } from "../errors.js";
import { remember } from "../values.js";
import { asGraphQLError, withoutSuggestion } from "./errors.js";
import { nameArguments } from "./operation/arguments.js";
import { checkShape, MAX_TOKENS, tooComplex, tooLong, tooNested } from "./operation/shape.js";

/** A parsed and compiled query takes some hundred times the memory of its text. */
const CACHE = { max: 500, maxSize: 300_000 };

/** Placing an error reads the text up to it, and a field may fail in each of thousands of rows. */
const LOCATED = { characters: 50_000, lines: 1000 };

/** Parses and validates queries, each once. */
export class Documents {
  readonly #parsed = new LRUCache<string, DocumentNode>({ ...CACHE, sizeCalculation: (_, text) => text.length + 1 });
  readonly #valid = new WeakMap<GraphQLSchema, WeakMap<DocumentNode, readonly ValidationRule[]>>();

  /** Without `suggest`, errors do not offer the names that introspection would have shown. */
  constructor(private readonly suggest: boolean) {}

  parse(source: string | Source): DocumentNode {
    const text = typeof source === "string" ? source : source.body;
    return remember(this.#parsed, text, () => {
      try {
        const document = parse(source, { maxTokens: MAX_TOKENS });
        checkShape(document);
        return isShort(text) ? document : parse(source, { noLocation: true });
      } catch (error) {
        // The parser recurses, and so runs out of stack before there is a document to measure.
        if (error instanceof RangeError) throw asGraphQLError(tooNested("The query"));
        if (error instanceof GraphQLError && error.message.endsWith("Parsing aborted."))
          throw asGraphQLError(tooLong());
        throw error instanceof EdgewiseError ? asGraphQLError(error) : error;
      }
    });
  }

  validate(
    schema: GraphQLSchema,
    document: DocumentNode,
    rules: readonly ValidationRule[] = specifiedRules,
  ): readonly GraphQLError[] {
    const valid = remember(this.#valid, schema, () => new WeakMap());
    // A plugin may add a rule for some requests alone.
    const passed = valid.get(document);
    if (passed?.length === rules.length && passed.every((rule, index) => rule === rules[index])) return [];
    const errors = validate(schema, document, rules, { maxErrors: 20 });
    // graphql has a budget of its own, and says no more than this when that is spent.
    if (errors.at(-1)?.message === "Validation aborted.") return [asGraphQLError(tooComplex())];
    if (errors.length === 0) valid.set(document, rules);
    for (const error of this.suggest ? [] : errors) error.message = withoutSuggestion(error.message);
    return errors.length === 0 ? errors : nameArguments(errors, document);
  }
}

const isShort = (text: string): boolean =>
  text.length <= LOCATED.characters && text.split(/\r\n?|\n/, LOCATED.lines + 1).length <= LOCATED.lines;
