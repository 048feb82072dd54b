import { useState } from "react";
import { graphql, usePaginationFragment } from "react-relay";
import type { Comments_post$key } from "./__generated__/Comments_post.graphql";
import { CommentItem } from "./CommentItem";
import { formatCount } from "./format";
import { Problem } from "./States";

// A nested connection, paged backward: the latest comments come first, and earlier ones on demand.
const fragment = graphql`
  fragment Comments_post on Post
  @refetchable(queryName: "CommentsPageQuery")
  @argumentDefinitions(count: { type: "Int", defaultValue: 3 }, cursor: { type: "String" }) {
    comments(last: $count, before: $cursor, orderBy: [{ createdAt: ASC }])
      @connection(key: "Comments_comments")
      @required(action: THROW) {
      totalCount
      edges {
        node {
          id
          ...CommentItem_comment
        }
      }
    }
  }
`;

export function Comments({ post }: { post: Comments_post$key }) {
  const { data, hasPrevious, loadPrevious, isLoadingPrevious } = usePaginationFragment(fragment, post);
  const [error, setError] = useState<Error | null>(null);
  const { totalCount, edges } = data.comments;

  return (
    <>
      <div className="heading">
        <h3>{totalCount > 0 ? formatCount(totalCount, "comment") : "No comments yet"}</h3>
        {hasPrevious && (
          <button type="button" disabled={isLoadingPrevious} onClick={() => loadPrevious(5, { onComplete: setError })}>
            Show earlier
          </button>
        )}
      </div>
      {error && <Problem error={error} />}
      <ol className="comments">
        {edges.map(({ node }) => (
          <CommentItem key={node.id} comment={node} />
        ))}
      </ol>
    </>
  );
}
