import { useMemo } from "react";
import { graphql, useFragment, useSubscription } from "react-relay";
import type { useTotal_query$key } from "./__generated__/useTotal_query.graphql";
import type { useTotalSubscription } from "./__generated__/useTotalSubscription.graphql";
import { formatCount } from "./format";

// Apart from the paged fragment, so that the rows are counted once and not again with every page.
const fragment = graphql`
  fragment useTotal_query on Query {
    all: posts(where: $where) @required(action: THROW) {
      totalCount
    }
  }
`;

// The field and its arguments are the fragment's, so Relay stores each new count where the fragment reads it.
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
  useSubscription<useTotalSubscription>(useMemo(() => ({ subscription, variables: { where } }), [where]));
  return formatCount(all.totalCount, "post");
}
