import type { CatalogType } from "../../catalog/types.js";
import type { Notice } from "../notices.js";
import type { EnumType } from "../values/types.js";
import { isReservedType } from "./tables.js";
import { constantCase, Namespace, needsRepair, pascalCase, wordsOf } from "./words.js";

/** An enum brings its filters with it, so it needs all of these names. */
const ENDINGS = ["", "Filter", "ListFilter", "Between"];

/** In a label these signs carry the meaning: without them "A+" and "A-" would be A and A_2. */
const SIGNS: [RegExp, string][] = [
  [/\+/g, "PLUS"],
  [/^-|-$/g, "MINUS"],
  [/!(?==)/g, "NOT"],
  [/</g, "LT"],
  [/>/g, "GT"],
  [/=/g, "EQ"],
  [/%/g, "PERCENT"],
  [/#/g, "SHARP"],
  [/&/g, "AND"],
  [/\*/g, "STAR"],
];

export function nameEnum(type: CatalogType, types: Namespace, notices: Notice[]): EnumType {
  const plain = pascalCase(wordsOf(type.name));
  const isFree = (name: string): boolean => !isReservedType(name) && !ENDINGS.some((end) => types.has(name + end));
  let name = isFree(plain) ? plain : `${plain}Enum`;
  for (let number = 2; !isFree(name); number++) name = `${plain}Enum_${number}`;
  for (const ending of ENDINGS) types.claim(name + ending);
  if (name !== plain || needsRepair(type.name)) {
    notices.push({
      kind: "name",
      text: `Enum "${type.name}" is served as ${name}, since its name is taken or not valid in GraphQL.`,
    });
  }

  const plainFirst = type.labels.toSorted((a, b) => Number(isRepaired(a)) - Number(isRepaired(b)));
  const names = new Namespace().claimAll(plainFirst, valueName);
  const values = type.labels.map((label) => ({ name: names.get(label) as string, label }));
  const repairs = values
    .filter((value) => value.name !== valueName(value.label) || isRepaired(value.label))
    .map((value) => `${JSON.stringify(value.label)} as ${value.name}`);
  if (repairs.length > 0) notices.push({ kind: "name", text: `Enum "${type.name}" serves ${repairs.join(", ")}.` });
  return { name, description: type.comment, values };
}

const spelled = (label: string): string => SIGNS.reduce((text, [sign, word]) => text.replace(sign, ` ${word} `), label);

const valueName = (label: string): string => constantCase(wordsOf(spelled(label)));

const isRepaired = (label: string): boolean => needsRepair(label) || spelled(label) !== label;
