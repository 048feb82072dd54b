import { useCallback } from "react";
import { fetchQuery, graphql, useFragment, useRelayEnvironment } from "react-relay";
import type { useTotal_query$key } from "./__generated__/useTotal_query.graphql";
import type { useTotalQuery } from "./__generated__/useTotalQuery.graphql";
import { formatCount } from "./format";

// Apart from the paged fragment, so that the rows are counted once and not again with every page.
const fragment = graphql`
  fragment useTotal_query on Query {
    all: posts(where: { title: { icontains: $search } }) @required(action: THROW) {
      totalCount
    }
  }
`;

const query = graphql`
  query useTotalQuery($search: String) {
    ...useTotal_query
  }
`;

/** How many posts match the search, and a function that asks again. */
export function useTotal(root: useTotal_query$key, search: string | null | undefined): [string, () => void] {
  const environment = useRelayEnvironment();
  const { all } = useFragment(fragment, root);
  const recount = useCallback(
    () => fetchQuery<useTotalQuery>(environment, query, { search }).subscribe({ error: console.error }),
    [environment, search],
  );
  return [formatCount(all.totalCount, "post"), recount];
}
