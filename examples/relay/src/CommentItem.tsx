import { graphql, useFragment } from "react-relay";
import type { CommentItem_comment$key } from "./__generated__/CommentItem_comment.graphql";
import { formatDay } from "./format";

const fragment = graphql`
  fragment CommentItem_comment on Comment {
    id
    body
    createdAt
    author {
      name
    }
  }
`;

export function CommentItem({ comment: key, linked }: { comment: CommentItem_comment$key; linked?: boolean }) {
  const { id, body, createdAt, author } = useFragment(fragment, key);
  return (
    <li aria-current={linked}>
      <p className="byline">
        <b>{author?.name ?? "A guest"}</b> ·{" "}
        <a href={`#${new URLSearchParams({ comment: id })}`} title="Link to this comment">
          {formatDay(createdAt)}
        </a>
      </p>
      <p>{body}</p>
    </li>
  );
}
