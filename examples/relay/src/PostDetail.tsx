import { useState, useTransition } from "react";
import { graphql, useLazyLoadQuery, useRefetchableFragment } from "react-relay";
import type { PostDetail_post$key } from "./__generated__/PostDetail_post.graphql";
import type { PostDetailQuery } from "./__generated__/PostDetailQuery.graphql";
import { Comments } from "./Comments";
import { EditPost } from "./EditPost";
import { formatDay } from "./format";
import { Empty } from "./States";

const query = graphql`
  query PostDetailQuery($id: ID!) {
    node(id: $id) {
      ...PostDetail_post @alias(as: "post")
    }
  }
`;

// Post implements Node, so Relay writes the refetch query itself, through `node(id:)`.
const fragment = graphql`
  fragment PostDetail_post on Post @refetchable(queryName: "PostDetailRefetchQuery") {
    title
    body
    score
    rating
    views
    createdAt
    author {
      name
    }
    category {
      name
    }
    ...EditPost_post
    ...Comments_post
  }
`;

const gone = <Empty title="This post is gone">Someone has deleted it.</Empty>;

export function PostDetail({ id, fetchKey }: { id: string; fetchKey: number }) {
  const { node } = useLazyLoadQuery<PostDetailQuery>(query, { id }, { fetchKey });
  return node?.post ? <Post post={node.post} /> : gone;
}

function Post({ post: key }: { post: PostDetail_post$key }) {
  const [post, refetch] = useRefetchableFragment(fragment, key);
  const [refreshing, startTransition] = useTransition();
  const refresh = () => startTransition(() => void refetch({}, { fetchPolicy: "network-only" }));
  const [editing, setEditing] = useState(false);
  if (!post) return gone;

  return (
    <>
      <p className="category">{post.category?.name ?? "Unfiled"}</p>
      <h2>{post.title}</h2>
      <p className="byline">
        {post.author?.name} · {formatDay(post.createdAt)}
      </p>
      <p className="body">{post.body}</p>
      <div className="figures">
        <Figure name="Score" value={String(post.score)} />
        <Figure name="Rating" value={post.rating ?? "–"} />
        <Figure name="Views" value={BigInt(post.views).toLocaleString("en")} />
        <button type="button" onClick={() => setEditing(true)}>
          Edit
        </button>
        <button type="button" disabled={refreshing} onClick={refresh}>
          Refresh
        </button>
      </div>
      {editing && <EditPost post={post} onClose={() => setEditing(false)} />}
      <Comments post={post} />
    </>
  );
}

function Figure({ name, value }: { name: string; value: string }) {
  return (
    <dl>
      <dt>{name}</dt>
      <dd>{value}</dd>
    </dl>
  );
}
