export interface Task<Key = string> {
  /** Compared as a `Map` compares its keys, so pass a digest as a string. */
  readonly key: Key;
  /** The keys that must be satisfied first. Their tasks may be added later. */
  readonly needs: readonly Key[];
  /** Called at most once. It calls `done` now or later; only the first call counts. */
  run(done: (succeeded: boolean) => void): void;
}

export interface SchedulerOptions<Key = string> {
  /** The most tasks that may wait or run at once. */
  readonly maxTasks: number;
  /**
   * Keys that the owner knows to be satisfied, which the scheduler then need not remember.
   * It is not polled: when a key becomes done without a task, call `resolve` to wake its waiters.
   */
  readonly isDone?: (key: Key) => boolean;
}

export type Admission = 'added' | 'duplicate' | 'full' | 'closed';

interface Entry<Key> {
  readonly task: Task<Key>;
  readonly missing: Set<Key>;
}

/** Runs each task once its needs are satisfied. It has no promises or timers, so it is deterministic. */
export class Scheduler<Key = string> {
  readonly #maxTasks: number;
  readonly #isDone: (key: Key) => boolean;
  readonly #entries = new Map<Key, Entry<Key>>();
  readonly #waiters = new Map<Key, Set<Entry<Key>>>();
  readonly #satisfied = new Set<Key>();
  /** A queue: a set iterates in insertion order, and sees what is added on the way. */
  readonly #ready = new Set<Entry<Key>>();
  #draining = false;
  #closed = false;

  constructor({ maxTasks, isDone = (): boolean => false }: SchedulerOptions<Key>) {
    if (!Number.isInteger(maxTasks) || maxTasks < 1) {
      throw new RangeError(`maxTasks is ${maxTasks}. Pass a whole number of at least 1.`);
    }
    this.#maxTasks = maxTasks;
    this.#isDone = isDone;
  }

  /** How many tasks wait or run. */
  get size(): number {
    return this.#entries.size;
  }

  /** A task with nothing missing starts before this returns or, from inside a `run`, after that one. */
  add(task: Task<Key>): Admission {
    if (this.#closed) return 'closed';
    if (this.has(task.key)) return 'duplicate';
    if (this.#entries.size >= this.#maxTasks) return 'full';

    const entry = { task, missing: new Set(task.needs.filter((need) => !this.#isSatisfied(need))) };
    this.#entries.set(task.key, entry);
    for (const need of entry.missing) {
      this.#waiters.set(need, (this.#waiters.get(need) ?? new Set<Entry<Key>>()).add(entry));
    }
    if (entry.missing.size === 0) this.#ready.add(entry);
    this.#drain();
    return 'added';
  }

  /** Satisfies a key and releases its waiters. A task of that key has become needless, and is forgotten. */
  resolve(key: Key): void {
    if (this.#closed) return;
    const own = this.#entries.get(key);
    if (own !== undefined) this.#forget(own);
    if (!this.#isDone(key)) this.#satisfied.add(key);

    for (const waiter of this.#waiters.get(key) ?? []) {
      waiter.missing.delete(key);
      if (waiter.missing.size === 0) this.#ready.add(waiter);
    }
    this.#waiters.delete(key);
    this.#drain();
  }

  /** Whether the key waits, runs or is satisfied: that is, whether adding it would be a duplicate. */
  has(key: Key): boolean {
    return this.#entries.has(key) || this.#isSatisfied(key);
  }

  /** What the task of this key still waits for. Empty if it runs or is unknown. */
  missing(key: Key): Key[] {
    return [...(this.#entries.get(key)?.missing ?? [])];
  }

  /** Forgets the chosen tasks and satisfied keys. A forgotten task's late `done` is ignored. */
  prune(drop: (key: Key) => boolean): void {
    for (const [key, entry] of this.#entries) if (drop(key)) this.#forget(entry);
    for (const key of this.#satisfied) if (drop(key)) this.#satisfied.delete(key);
  }

  /** Forgets everything and refuses further tasks. */
  close(): void {
    this.#closed = true;
    this.prune(() => true);
  }

  #isSatisfied(key: Key): boolean {
    return this.#satisfied.has(key) || this.#isDone(key);
  }

  #forget(entry: Entry<Key>): void {
    this.#entries.delete(entry.task.key);
    this.#ready.delete(entry);
    for (const need of entry.missing) {
      const waiters = this.#waiters.get(need);
      waiters?.delete(entry);
      if (waiters?.size === 0) this.#waiters.delete(need);
    }
  }

  #finish(entry: Entry<Key>, succeeded: boolean): void {
    // Entries are compared, not keys: the key may have been pruned and added again since.
    if (this.#entries.get(entry.task.key) !== entry) return;
    if (succeeded) this.resolve(entry.task.key);
    else this.#forget(entry);
  }

  /** Only the outermost call runs tasks, so a long chain of synchronous ones cannot overflow the stack. */
  #drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    const errors: unknown[] = [];
    for (const entry of this.#ready) {
      this.#ready.delete(entry);
      try {
        entry.task.run((succeeded) => this.#finish(entry, succeeded));
      } catch (error) {
        // Rethrown only once the queue is empty, or the other ready tasks would lose their wake-up.
        this.#finish(entry, false);
        errors.push(error);
      }
    }
    this.#draining = false;
    if (errors.length > 1) throw new AggregateError(errors, `${errors.length} scheduled tasks threw.`);
    if (errors.length === 1) throw errors[0];
  }
}
