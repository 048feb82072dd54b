import { LRUCache } from "lru-cache";

/** A field of a compiled plan takes a few kilobytes, and a short query can have thousands through its fragments. */
const MAX_FIELDS = 30_000;
const MAX_PLANS = 2000;
const CHARACTERS_PER_FIELD = 1000;

/** Weak, so that a plan still goes when its document or its schema does. */
const ledger = new LRUCache<number, { plans: WeakRef<Map<string, unknown>>; variant: string }>({
  max: MAX_PLANS,
  maxSize: MAX_FIELDS,
  dispose: ({ plans, variant }) => void plans.deref()?.delete(variant),
});
let issued = 0;

/** The plans of one operation. All of these caches share one bound, and the least recently used plan makes room. */
export class PlanCache<Plan extends { size: number }> {
  readonly #plans = new Map<string, { plan: Plan; ticket: number }>();

  get(variant: string): Plan | undefined {
    const entry = this.#plans.get(variant);
    if (entry) ledger.get(entry.ticket);
    return entry?.plan;
  }

  set(variant: string, plan: Plan): void {
    const ticket = ++issued;
    const size = 1 + plan.size + Math.floor(variant.length / CHARACTERS_PER_FIELD);
    ledger.set(ticket, { plans: new WeakRef(this.#plans), variant }, { size });
    if (ledger.has(ticket)) this.#plans.set(variant, { plan, ticket });
  }
}
