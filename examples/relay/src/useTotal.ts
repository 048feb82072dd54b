import { useMemo } from "react";
import { graphql, useFragment, useSubscription } from "react-relay";
import type { GraphQLSubscriptionConfig } from "relay-runtime";
import type { useTotal_query$key } from "./__generated__/useTotal_query.graphql";
import type { useTotalSubscription } from "./__generated__/useTotalSubscription.graphql";
import { formatCount } from "./format";

// Apart from the paged fragment, so that the rows are counted once and not again with every page.
const fragment = graphql`
  fragment useTotal_query on Query {
    all: posts(where: $where) @required(action: THROW) {
      __id
      totalCount
    }
  }
`;

// A connection has no `id`, so Relay does not know that this is the fragment's. The updater copies the count there.
const subscription = graphql`
  subscription useTotalSubscription($where: PostWhere) {
    posts(where: $where) {
      totalCount
    }
  }
`;

/** How many posts match the search, kept up to date. */
export function useTotal(root: useTotal_query$key, where: useTotalSubscription["variables"]["where"]): string {
  const { all } = useFragment(fragment, root);
  const config = useMemo<GraphQLSubscriptionConfig<useTotalSubscription>>(
    () => ({
      subscription,
      variables: { where },
      updater: (store, data) => data?.posts && store.get(all.__id)?.setValue(data.posts.totalCount, "totalCount"),
    }),
    [where, all.__id],
  );
  useSubscription(config);
  return formatCount(all.totalCount, "post");
}
