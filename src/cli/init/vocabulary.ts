const pairs = (text: string): Map<string, string> =>
  new Map(text.split(/\s+/).map((pair) => pair.split(":") as [string, string]));

/** What a person has done to a row, by what a column calls them: an assignee has assigned issues. */
export const DEED_OF_PERSON = pairs(
  `approver:approved assignee:assigned author:authored creator:created editor:edited inviter:invited manager:managed
   moderator:moderated owner:owned receiver:received recipient:received reporter:reported requester:requested
   reviewer:reviewed sender:sent uploader:uploaded`,
);

/** The same, by what a junction calls its rows: a table of likes gives liked posts. */
export const DEED_OF_LINK = pairs(
  `assignee:assigned assignment:assigned block:blocked bookmark:bookmarked favorite:favorited favourite:favourited
   follow:followed follower:followed like:liked mute:muted pin:pinned read:read save:saved star:starred view:viewed
   vote:voted watch:watched watcher:watched`,
);

export const isPersonTable = (stems: string[]): boolean =>
  /^(user|profile|account|person|member)$/.test(stems.at(-1) ?? "");

/** Whether a column's name, without its `_id`, stands for a person: `author`, or `deleted_by`. */
export const namesPerson = (words: string[]): boolean =>
  words.at(-1) === "by" || DEED_OF_PERSON.has(words.at(-1) ?? "");
