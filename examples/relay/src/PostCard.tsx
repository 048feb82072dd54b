import { memo, useState } from "react";
import { graphql, useFragment, useMutation } from "react-relay";
import type { PostCard_post$key } from "./__generated__/PostCard_post.graphql";
import type { PostCardDeleteMutation } from "./__generated__/PostCardDeleteMutation.graphql";
import { formatCount, formatDay } from "./format";
import { Problem } from "./States";

const fragment = graphql`
  fragment PostCard_post on Post {
    id
    title
    status
    score
    createdAt
    author {
      name
    }
    comments {
      totalCount
    }
    tags(first: 3, orderBy: [{ name: ASC }]) {
      nodes {
        name
      }
    }
  }
`;

const deleteMutation = graphql`
  mutation PostCardDeleteMutation($input: DeletePostInput!, $connections: [ID!]!) {
    deletePost(input: $input) {
      deletedId @deleteEdge(connections: $connections)
    }
  }
`;

interface Props {
  post: PostCard_post$key;
  connection: string;
  selected: boolean;
  onSelect(id: string): void;
  onDeleted(id: string): void;
}

// Memoised, or each new page would render all the earlier cards again.
export const PostCard = memo(function PostCard({ post: key, connection, selected, onSelect, onDeleted }: Props) {
  const post = useFragment(fragment, key);
  const [commit, deleting] = useMutation<PostCardDeleteMutation>(deleteMutation);
  const [error, setError] = useState<Error>();
  const remove = () =>
    commit({
      variables: { input: { id: post.id }, connections: [connection] },
      onCompleted: () => onDeleted(post.id),
      onError: setError,
    });

  return (
    <article className="card" aria-current={selected}>
      <span className="score" title="Score">
        {post.score}
      </span>
      <div>
        <h3>
          <button type="button" className="open" onClick={() => onSelect(post.id)}>
            {post.title}
          </button>
        </h3>
        <p className="byline">
          {post.author?.name} · {formatDay(post.createdAt)} · {formatCount(post.comments?.totalCount ?? 0, "comment")}
        </p>
        <ul className="tags">
          {post.status !== "PUBLISHED" && <li className="status">{post.status.toLowerCase()}</li>}
          {post.tags?.nodes.map(({ name }) => (
            <li key={name}>{name}</li>
          ))}
        </ul>
        {error && <Problem error={error} />}
      </div>
      <button type="button" className="delete" aria-label={`Delete ${post.title}`} disabled={deleting} onClick={remove}>
        Delete
      </button>
    </article>
  );
});
