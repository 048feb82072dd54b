import { type ReactNode, Suspense, useState } from "react";
import { ErrorBoundary } from "react-error-boundary";

export function Loading() {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

export function Empty({ title, children }: { title: string; children: ReactNode }) {
  return (
    <div className="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

export function Problem({ error, onRetry }: { error: unknown; onRetry?: () => void }) {
  return (
    <div className="problem" role="alert">
      <span>{error instanceof Error ? error.message : String(error)}</span>
      {onRetry && (
        <button type="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  );
}

/** The loading and error states of a query. Relay remembers a failure until the query's `fetchKey` changes. */
export function Boundary({ children, resetOn }: { children: (fetchKey: number) => ReactNode; resetOn?: unknown }) {
  const [fetchKey, setFetchKey] = useState(0);
  return (
    <ErrorBoundary
      resetKeys={[resetOn]}
      onReset={() => setFetchKey((key) => key + 1)}
      fallbackRender={({ error, resetErrorBoundary }) => <Problem error={error} onRetry={resetErrorBoundary} />}
    >
      <Suspense fallback={<Loading />}>{children(fetchKey)}</Suspense>
    </ErrorBoundary>
  );
}
