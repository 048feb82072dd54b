import { useState } from "react";
import { graphql, useFragment, useMutation } from "react-relay";
import type { EditPost_post$key } from "./__generated__/EditPost_post.graphql";
import type { EditPostMutation } from "./__generated__/EditPostMutation.graphql";
import { Problem } from "./States";

const fragment = graphql`
  fragment EditPost_post on Post {
    id
    title
    score
  }
`;

// Relay updates the post by its id. Moving it to its new place in the list is the subscription's work.
const mutation = graphql`
  mutation EditPostMutation($input: UpdatePostInput!) {
    updatePost(input: $input) {
      post {
        ...EditPost_post
      }
    }
  }
`;

export function EditPost({ post: key, onClose }: { post: EditPost_post$key; onClose(): void }) {
  const { id, title, score } = useFragment(fragment, key);
  const [commit, saving] = useMutation<EditPostMutation>(mutation);
  const [error, setError] = useState<Error>();

  function save(form: FormData) {
    const patch = { title: String(form.get("title")), score: Number(form.get("score")) };
    commit({ variables: { input: { id, patch } }, onCompleted: onClose, onError: setError });
  }

  return (
    <form
      className="compose"
      onSubmit={(event) => {
        event.preventDefault();
        save(new FormData(event.currentTarget));
      }}
    >
      <input name="title" aria-label="New title" defaultValue={title} required />
      {error && <Problem error={error} />}
      <div className="actions">
        <input name="score" type="number" aria-label="New score" defaultValue={score} required />
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button type="submit" className="primary" disabled={saving}>
          Save
        </button>
      </div>
    </form>
  );
}
