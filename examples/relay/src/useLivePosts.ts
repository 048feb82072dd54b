import { updateConnection } from "edgewise/client";
import { useEffect, useState } from "react";
import { graphql, requestSubscription, useRelayEnvironment } from "react-relay";
import type { FeedQuery } from "./__generated__/FeedQuery.graphql";
import type { useLivePostsSubscription } from "./__generated__/useLivePostsSubscription.graphql";

// The range has no `from`, so that new posts can join at the top.
const subscription = graphql`
  subscription useLivePostsSubscription($where: PostWhere, $orderBy: [PostOrderBy!], $through: String) {
    postsChanged(where: $where, orderBy: $orderBy, through: $through) {
      reset
      removedIds
      edges {
        cursor
        previousId
        node {
          id
          ...PostCard_post
        }
      }
      pageInfo {
        hasNextPage
        endCursor
      }
    }
  }
`;

/** The server's `limits.maxPageSize`. It would cut a longer range, and the list with it. */
const MAX_LIVE_POSTS = 1000;
/** Each new subscription is sent its whole range, so none starts while pages or keystrokes come in quick succession. */
const SETTLE_MS = 500;

/** Keeps the loaded posts up to date, and tells whether it does. Each new page widens the range through `through`. */
export function useLivePosts(
  connection: string,
  view: FeedQuery["variables"],
  through: string | null | undefined,
  length: number,
): boolean {
  const environment = useRelayEnvironment();
  const [failed, setFailed] = useState(false);
  const fits = length <= MAX_LIVE_POSTS;

  useEffect(() => {
    if (!fits) return;
    setFailed(false);
    let open: { dispose(): void } | undefined;
    const timer = setTimeout(() => {
      open = requestSubscription<useLivePostsSubscription>(environment, {
        subscription,
        variables: { ...view, through },
        updater: (store, data) => updateConnection(store, connection, data?.postsChanged),
        onError: () => setFailed(true),
      });
    }, SETTLE_MS);
    return () => {
      clearTimeout(timer);
      open?.dispose();
    };
  }, [environment, connection, view, through, fits]);

  return fits && !failed;
}
