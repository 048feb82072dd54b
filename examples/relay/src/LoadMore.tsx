import { useEffect, useEffectEvent, useRef, useState } from "react";
import { Loading, Problem } from "./States";

/** Loads one page, once it has scrolled near. Give it a new `key` for each page. */
export function LoadMore({ load }: { load(onComplete: (error: Error | null) => void): void }) {
  const marker = useRef<HTMLDivElement>(null);
  const [error, setError] = useState<Error | null>(null);
  const onNear = useEffectEvent(() => load(setError));

  useEffect(() => {
    if (error || !marker.current) return;
    const observer = new IntersectionObserver(
      (entries) => {
        if (!entries.some((entry) => entry.isIntersecting)) return;
        observer.disconnect();
        onNear();
      },
      { root: marker.current.parentElement, rootMargin: "800px" },
    );
    observer.observe(marker.current);
    return () => observer.disconnect();
  }, [error]);

  return <div ref={marker}>{error ? <Problem error={error} onRetry={() => setError(null)} /> : <Loading />}</div>;
}
