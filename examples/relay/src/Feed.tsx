import { type Dispatch, type SetStateAction, useCallback, useState } from "react";
import { graphql, useLazyLoadQuery, usePaginationFragment } from "react-relay";
import type { Feed_posts$key } from "./__generated__/Feed_posts.graphql";
import type { FeedPageQuery } from "./__generated__/FeedPageQuery.graphql";
import type { FeedQuery } from "./__generated__/FeedQuery.graphql";
import { LoadMore } from "./LoadMore";
import { NewPost } from "./NewPost";
import { PostCard } from "./PostCard";
import { Empty } from "./States";
import { useLivePosts } from "./useLivePosts";
import { useTotal } from "./useTotal";

const query = graphql`
  query FeedQuery($where: PostWhere, $orderBy: [PostOrderBy!]) {
    ...Feed_posts
    ...useTotal_query
  }
`;

const postsFragment = graphql`
  fragment Feed_posts on Query
  @refetchable(queryName: "FeedPageQuery")
  @argumentDefinitions(count: { type: "Int", defaultValue: 20 }, cursor: { type: "String" }) {
    posts(first: $count, after: $cursor, where: $where, orderBy: $orderBy)
      @connection(key: "Feed_posts")
      @required(action: THROW) {
      __id
      pageInfo {
        endCursor
      }
      edges {
        node {
          id
          ...PostCard_post
        }
      }
    }
  }
`;

interface Props {
  view: FeedQuery["variables"];
  fetchKey: number;
  selectedId: string | undefined;
  onSelect: Dispatch<SetStateAction<string | undefined>>;
}

export function Feed({ view, fetchKey, selectedId, onSelect }: Props) {
  // A list that Relay kept from an earlier search or order would lack the posts added since.
  const root = useLazyLoadQuery<FeedQuery>(query, view, { fetchPolicy: "network-only", fetchKey });
  const { data, hasNext, loadNext } = usePaginationFragment<FeedPageQuery, Feed_posts$key>(postsFragment, root);
  const { __id: connection, edges, pageInfo } = data.posts;
  const live = useLivePosts(connection, view, hasNext ? pageInfo.endCursor : null, edges.length);
  const total = useTotal(root, view.where);
  const [writing, setWriting] = useState(false);
  const onDeleted = useCallback(
    (id: string) => onSelect((selected) => (selected === id ? undefined : selected)),
    [onSelect],
  );

  return (
    <>
      <div className="heading">
        <h2>{total}</h2>
        <span className="live" data-on={live}>
          {live ? "Live" : "Paused"}
        </span>
        <button type="button" className="primary" onClick={() => setWriting(true)}>
          New post
        </button>
      </div>
      {writing && (
        <NewPost connections={live ? [] : [connection]} orderBy={view.orderBy} onClose={() => setWriting(false)} />
      )}
      <div className="scroller" key={connection}>
        {edges.map(({ node }) => (
          <PostCard
            key={node.id}
            post={node}
            connection={connection}
            selected={node.id === selectedId}
            onSelect={onSelect}
            onDeleted={onDeleted}
          />
        ))}
        {hasNext ? (
          <LoadMore key={pageInfo.endCursor} load={(onComplete) => loadNext(50, { onComplete })} />
        ) : edges.length > 0 ? (
          <p className="end">That is every post.</p>
        ) : (
          <Empty title="No posts found">Try another search, or write the first one.</Empty>
        )}
      </div>
    </>
  );
}
