/** A heading for each kind of notice. The kinds that matter most come last, where a terminal shows them. */
export const NOTICE_KINDS = {
  "relation-name": "Renamed relations",
  name: "Other changed names",
  hint: "Hints",
  write: "Writes that cannot work",
  order: "Orders and keys",
  "left-out": "Left out",
  security: "Security",
} as const;

export type NoticeKind = keyof typeof NOTICE_KINDS;

/** Something that the operator should know, but that does not stop the start. */
export interface Notice {
  kind: NoticeKind;
  text: string;
}

export const quoted = (names: Iterable<string>): string => [...names].map((name) => `"${name}"`).join(", ");

/** The first few of a list that may be long. */
export function firstFew(items: string[]): string {
  return items.slice(0, 5).join(", ") + (items.length > 5 ? ` and ${items.length - 5} more` : "");
}
