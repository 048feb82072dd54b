import { setTimeout as sleep } from "node:timers/promises";
import type { Runtime } from "../engine/runtime.js";
import { CommitCheck } from "./commit-check.js";
import type { LiveRead } from "./live-read.js";

/** Reads that take about equally long. Each lane has its own workers, so a slow read holds up only other slow ones. */
interface Lane {
  /** The reads that wait for a turn, each with the time since when. The one that has waited longest is first. */
  due: Map<LiveRead, number>;
  /** How many reads a worker starts together. */
  width: number;
  idleWorkers: number;
  /** A read that takes longer moves to the next lane. */
  limitMs: number;
  /** A read that took no longer than this in a later lane, beside the round trip, comes back to this one. */
  admitsMs: number;
}

interface Standing {
  lane: Lane;
  isRunning: boolean;
  /** Something may have changed since its turn began. */
  isDueAgain: boolean;
}

const QUICK_MS = 250;
/**
 * After a turn a worker rests for this multiple of the time that it took. The rest is long while queries need the room,
 * unless reads have waited so long that their events are late.
 */
const REST = { short: 0.25, long: 1.25 };
const LATE_MS = 500;
/** With more equal statements than this waiting, finding each one slow by itself would take too long. */
const MAX_TRIALS = 10;

function addDue({ due }: Lane, read: LiveRead): void {
  if (!due.has(read)) due.set(read, performance.now());
}

/** Decides when each subscription is read again, and keeps that work to a part of the pool and of the process. */
export class Scheduler {
  /** In the order of their last turns, so that the read that has waited longest goes first. */
  readonly #standings = new Map<LiveRead, Standing>();
  readonly #lanes: [Lane, Lane, Lane];
  /** Reads that are due in the quick lane, and go before the others there. */
  readonly #urgent = new Set<LiveRead>();
  readonly #check: CommitCheck;

  constructor(private readonly runtime: Runtime) {
    const { timeoutMs } = runtime.config.limits;
    const limitMs = Math.min(QUICK_MS, Math.ceil(timeoutMs / 2));
    const slowWorkers = Math.max(1, Math.floor(runtime.database.primary.options.max / 5));
    this.#lanes = [
      // With two workers, PostgreSQL runs one group while this process goes through the answers to the other.
      { due: new Map(), width: 100, idleWorkers: 2, limitMs, admitsMs: limitMs / 10 },
      // When a group runs out of time, its reads are tried here one by one, to find the slow ones among them.
      { due: new Map(), width: 1, idleWorkers: 1, limitMs, admitsMs: limitMs / 2 },
      { due: new Map(), width: 1, idleWorkers: slowWorkers, limitMs: timeoutMs, admitsMs: Number.POSITIVE_INFINITY },
    ];
    this.#check = new CommitCheck(runtime, (committed) => {
      const now = performance.now();
      this.markDue((read) => committed || read.isOverdue(now));
    });
  }

  /** Gives a read a turn right away, as a query would get, and turns as needed from then on. */
  start(read: LiveRead): void {
    const standing = this.#standings.get(read) ?? { lane: this.#lanes[0], isRunning: false, isDueAgain: false };
    this.#standings.set(read, standing);
    this.#check.start();
    if (standing.isRunning) standing.isDueAgain = true;
    else void this.#turn(read, standing, undefined);
  }

  remove(read: LiveRead): void {
    this.#standings.get(read)?.lane.due.delete(read);
    this.#urgent.delete(read);
    this.#standings.delete(read);
    if (this.#standings.size === 0) this.#check.stop();
  }

  markDue(isDue: (read: LiveRead) => boolean, isUrgent?: (read: LiveRead) => boolean): void {
    for (const [read, standing] of this.#standings) {
      if (!isDue(read)) continue;
      if (standing.isRunning) standing.isDueAgain = true;
      else addDue(standing.lane, read);
      if (standing.lane === this.#lanes[0] && isUrgent?.(read)) this.#urgent.add(read);
    }
    this.#wake();
  }

  #wake(): void {
    for (const lane of this.#lanes) while (lane.due.size > 0 && lane.idleWorkers > 0) void this.#work(lane);
  }

  async #work(lane: Lane): Promise<void> {
    lane.idleWorkers--;
    let restMs = 0;
    while (lane.due.size > 0) {
      const [began, readsBefore] = [performance.now(), this.runtime.reads];
      const turns: Promise<void>[] = [];
      const take = (reads: Iterable<LiveRead>, upTo: number): void => {
        for (const read of reads) {
          if (turns.length >= upTo) return;
          if (lane.due.has(read)) turns.push(this.#turn(read, this.#standings.get(read) as Standing, lane));
        }
      };
      if (lane === this.#lanes[0]) take(this.#urgent, lane.width / 2);
      take(lane.due.keys(), lane.width);
      await this.#waitFor(turns, lane);
      const now = performance.now();
      const [dueSince = now] = lane.due.values();
      const givesWay = this.runtime.reads > readsBefore && now - dueSince < LATE_MS;
      restMs += Math.min(now - began, QUICK_MS) * (givesWay ? REST.long : REST.short);
      if (restMs < 2) continue;
      await sleep(restMs, undefined, { ref: false });
      restMs = 0;
    }
    lane.idleWorkers++;
  }

  /** A statement ends at the lane's limit by itself, but an application's resolver may take longer. */
  async #waitFor(turns: Promise<void>[], lane: Lane): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve) => {
      if (lane !== this.#lanes[2]) timer = setTimeout(resolve, 2 * lane.limitMs);
      void Promise.all(turns).then(resolve);
    });
    clearTimeout(timer);
  }

  /** Without a lane, it is a turn that a new subscriber waits for. */
  async #turn(read: LiveRead, standing: Standing, lane: Lane | undefined): Promise<void> {
    const [quick, trial, slow] = this.#lanes;
    standing.lane.due.delete(read);
    this.#urgent.delete(read);
    standing.isRunning = true;
    standing.isDueAgain = false;
    const began = performance.now();
    const isDone = await read.refresh({ timeoutMs: (lane ?? slow).limitMs, background: lane === quick });
    const ms = performance.now() - began;
    standing.isRunning = false;
    if (!this.#standings.delete(read)) return;
    this.#standings.set(read, standing);

    const latencyMs = Math.min(this.#check.lastMs, QUICK_MS / 4);
    if (lane && (!isDone || ms > 2 * lane.limitMs)) standing.lane = lane === quick ? trial : slow;
    else standing.lane = this.#lanes.find((each) => each === standing.lane || ms <= each.admitsMs + latencyMs) as Lane;
    if (lane === trial && !isDone) this.#moveEqualsToSlowLane(read);
    if (isDone && !standing.isDueAgain) return;
    addDue(standing.lane, read);
    this.#wake();
  }

  /** A locked table makes all of its readers slow at once. */
  #moveEqualsToSlowLane({ text }: LiveRead): void {
    const [quick, trial, slow] = this.#lanes;
    const equals = [...quick.due.keys(), ...trial.due.keys()].filter((read) => read.text === text);
    for (const read of equals.length > MAX_TRIALS ? equals : []) {
      const standing = this.#standings.get(read) as Standing;
      standing.lane.due.delete(read);
      standing.lane = slow;
      addDue(slow, read);
    }
  }
}
