import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  type SelectionSetNode,
  visit,
} from "graphql";
import { EdgewiseError } from "../../errors.js";
import { remember } from "../../values.js";

// Fixed bounds on a query's form, far above what any client writes. They keep the checks that follow quick.

/** Levels of braces and brackets, in the text or in the variables. */
export const MAX_NESTING = 500;
/** Selections in one operation, with its fragments written out. */
export const MAX_FIELDS = 20_000;
/** Names, values and punctuation in the text. */
export const MAX_TOKENS = 100_000;
/** Validation compares every two fields of one name, and every two fragments side by side. */
const MAX_COMPARISONS = 500_000;
const CHARACTERS_PER_COMPARISON = 4;
/** An alias is repeated in every row, and in the path of every error below it. */
const MAX_ALIAS_LENGTH = 256;

export const tooNested = (subject: string): EdgewiseError =>
  new EdgewiseError(
    "LIMIT_EXCEEDED",
    `${subject} is nested more than ${MAX_NESTING} levels deep. Nest it less deeply.`,
  );

export const tooComplex = (): EdgewiseError =>
  new EdgewiseError(
    "LIMIT_EXCEEDED",
    "The query has too many fields once its fragments are written out. Ask for less.",
  );

export const tooLong = (): EdgewiseError =>
  new EdgewiseError(
    "LIMIT_EXCEEDED",
    `The query has more than ${MAX_TOKENS} tokens. Send long lists of values as variables.`,
  );

export function fragmentsOf(document: DocumentNode): Map<string, FragmentDefinitionNode> {
  const fragments = document.definitions.filter((each) => each.kind === Kind.FRAGMENT_DEFINITION);
  return new Map(fragments.map((each) => [each.name.value, each]));
}

/** Refuses a document that would take long to validate. */
export function checkShape(document: DocumentNode): void {
  let nesting = 0;
  const level = {
    enter(): void {
      if (++nesting > MAX_NESTING) throw tooNested("The query");
    },
    leave: (): void => void nesting--,
  };
  visit(document, { Field: checkAlias, SelectionSet: level, ObjectValue: level, ListValue: level, ListType: level });

  const fragments = fragmentsOf(document);
  let work = 0;
  const charge = (amount: number): void => {
    work += amount;
    if (work > MAX_COMPARISONS) throw tooComplex();
  };

  function expand(sets: SelectionSetNode[], within: ReadonlySet<string>, depth: number): void {
    const byKey = new Map<string, FieldNode[]>();
    const spread = new Set<string>();
    const collect = ({ selections }: SelectionSetNode, inlined: number): void => {
      if (inlined > MAX_NESTING) throw tooNested("The query");
      for (const node of selections) {
        charge(1 + inlined - depth + spread.size / 8);
        if (node.kind === Kind.FIELD) remember(byKey, (node.alias ?? node.name).value, () => []).push(node);
        else if (node.kind === Kind.INLINE_FRAGMENT) collect(node.selectionSet, inlined + 1);
        else {
          const fragment = fragments.get(node.name.value);
          // A fragment within itself is for validation to report.
          if (!fragment || within.has(node.name.value) || spread.size === spread.add(node.name.value).size) continue;
          charge(spread.size);
          collect(fragment.selectionSet, inlined + 1);
        }
      }
    };
    for (const set of sets) collect(set, depth);
    const inner = spread.size === 0 ? within : new Set([...within, ...spread]);
    for (const nodes of byKey.values()) {
      charge(nodes.length * nodes.reduce((sum, node) => sum + 1 + headLength(node) / CHARACTERS_PER_COMPARISON, 0));
      const nested = nodes.flatMap((node) => node.selectionSet ?? []);
      if (nested.length > 0) expand(nested, inner, depth + 1);
    }
  }

  for (const each of document.definitions) if ("selectionSet" in each) expand([each.selectionSet], new Set(), 0);
}

function checkAlias({ alias }: FieldNode): void {
  if (!alias || alias.value.length <= MAX_ALIAS_LENGTH) return;
  throw new EdgewiseError("LIMIT_EXCEEDED", `An alias is longer than ${MAX_ALIAS_LENGTH} characters. Shorten it.`);
}

/** The length of a field's arguments and directives. */
const headLength = ({ name, loc, selectionSet }: FieldNode): number =>
  (selectionSet?.loc?.start ?? loc?.end ?? 0) - (name.loc?.end ?? 0);
