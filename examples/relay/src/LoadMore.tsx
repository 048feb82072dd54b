import { useEffect, useEffectEvent, useRef, useState } from "react";
import { Loading, Problem } from "./States";

interface Props {
  load(onComplete: (error: Error | null) => void): void;
  /** How near, in pixels. */
  within?: number;
}

/** Loads one page, once it has scrolled near. Give it a new `key` for each page. */
export function LoadMore({ load, within = 800 }: Props) {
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
      { root: marker.current.parentElement, rootMargin: `${within}px` },
    );
    observer.observe(marker.current);
    return () => observer.disconnect();
  }, [error, within]);

  return (
    <div ref={marker} className="more">
      {error ? <Problem error={error} onRetry={() => setError(null)} /> : <Loading />}
    </div>
  );
}
