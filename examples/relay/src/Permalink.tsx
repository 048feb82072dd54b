import { useLayoutEffect, useRef, useSyncExternalStore } from "react";
import { graphql, useLazyLoadQuery, usePaginationFragment } from "react-relay";
import type { Permalink_post$key } from "./__generated__/Permalink_post.graphql";
import type { PermalinkQuery } from "./__generated__/PermalinkQuery.graphql";
import { CommentItem } from "./CommentItem";
import { LoadMore } from "./LoadMore";
import { Empty } from "./States";

const query = graphql`
  query PermalinkQuery($id: ID!) {
    node(id: $id) {
      ... on Comment {
        post {
          ...Permalink_post @arguments(around: $id)
        }
      }
    }
  }
`;

// `around` chooses the first page. Relay sends it again with each later one, where the cursor overrides it.
const fragment = graphql`
  fragment Permalink_post on Post
  @refetchable(queryName: "PermalinkPageQuery")
  @argumentDefinitions(
    around: { type: "ID" }
    first: { type: "Int", defaultValue: 9 }
    after: { type: "String" }
    last: { type: "Int" }
    before: { type: "String" }
  ) {
    title
    comments(around: $around, first: $first, after: $after, last: $last, before: $before, orderBy: [{ createdAt: ASC }])
      @connection(key: "Permalink_comments")
      @required(action: THROW) {
      edges {
        node {
          id
          ...CommentItem_comment
        }
      }
    }
  }
`;

function onHashChange(listener: () => void) {
  addEventListener("hashchange", listener);
  return () => removeEventListener("hashchange", listener);
}

/** The id of the comment that the address links to, as in `#comment=…`. */
export const useLinkedComment = (): string | null =>
  useSyncExternalStore(onHashChange, () => new URLSearchParams(location.hash.slice(1)).get("comment") || null);

export function Permalink({ id, fetchKey }: { id: string; fetchKey: number }) {
  const { node } = useLazyLoadQuery<PermalinkQuery>(query, { id }, { fetchKey });
  if (!node?.post) return <Empty title="This comment is gone">It was deleted, or the link is wrong.</Empty>;
  return <Thread post={node.post} linkedId={id} />;
}

function Thread({ post, linkedId }: { post: Permalink_post$key; linkedId: string }) {
  const { data, hasPrevious, loadPrevious, hasNext, loadNext } = usePaginationFragment(fragment, post);
  const { edges } = data.comments;
  const thread = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    thread.current?.querySelector("[aria-current=true]")?.scrollIntoView({ block: "center" });
  }, []);

  return (
    <>
      <p className="category">Comments on</p>
      <h2>{data.title}</h2>
      <div className="thread" ref={thread}>
        {hasPrevious && (
          <LoadMore key={edges[0]?.node.id} within={0} load={(onComplete) => loadPrevious(3, { onComplete })} />
        )}
        <ol className="comments">
          {edges.map(({ node }) => (
            <CommentItem key={node.id} comment={node} linked={node.id === linkedId} />
          ))}
        </ol>
        {hasNext && (
          <LoadMore key={edges.at(-1)?.node.id} within={0} load={(onComplete) => loadNext(3, { onComplete })} />
        )}
      </div>
    </>
  );
}
