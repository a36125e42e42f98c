import type { LogFile } from './driver.js';
import { fileHeader, frame } from './log-frames.js';
import { type Parts, sizeOf } from './parts.js';
import { Alarm, type Runtime } from './runtime.js';
import { type Task, wait } from './task.js';

/** Records that no send is waiting for are written once they reach either size. */
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;
const MAX_UNWRITTEN_RECORDS = 1024;
/** The file is rewritten when it has grown this much past twice what the last rewrite left. */
const REWRITE_SLACK_BYTES = 32 * 1024 * 1024;
/** Small records make a rewrite cheap, and a long file of them makes a restart slow. */
const REWRITE_AFTER_WRITES = 2048;

/** Disk before wire: groups records into synced writes, and holds back what must follow them. */
export class LogWriter {
  readonly #file: LogFile;
  readonly #flush: Alarm;
  #unwritten: Parts[] = [];
  #unwrittenBytes = 0;
  /** Waiting for `#unwritten`. */
  #waitingForNext: (() => void)[] = [];
  /** Waiting for the write under way. Null if there is none. */
  #waitingForCurrent: (() => void)[] | null = null;
  #fileBytes = 0;
  /** 0 at first, because a torn tail must go before anything is appended. */
  #rewriteAtBytes = 0;
  #writes = 0;

  constructor(
    private readonly runtime: Runtime,
    /** All records that still matter, unwritten ones included. */
    private readonly liveRecords: () => Parts[],
  ) {
    this.#file = runtime.options.driver.log;
    this.#flush = new Alarm(runtime, () => runtime.spawn(this.#write()));
  }

  append(record: Parts): void {
    this.#unwritten.push(record);
    this.#unwrittenBytes += sizeOf(record);
    this.#scheduleWrite();
  }

  /** Runs `action` once everything appended so far is synced. Actions run in order. */
  whenSynced(action: () => void): void {
    if (this.#unwritten.length > 0) {
      this.#waitingForNext.push(action);
      this.#scheduleWrite();
    } else if (this.#waitingForCurrent !== null) {
      this.#waitingForCurrent.push(action);
    } else {
      action();
    }
  }

  #scheduleWrite(): void {
    if (this.#waitingForCurrent !== null) return;
    const isLarge =
      this.#unwrittenBytes > MAX_UNWRITTEN_BYTES || this.#unwritten.length > MAX_UNWRITTEN_RECORDS;
    if (this.#waitingForNext.length > 0 || isLarge) this.#flush.ensure(0);
  }

  *#write(): Task {
    const records = this.#unwritten;
    const waiting = (this.#waitingForCurrent = this.#waitingForNext);
    this.#unwritten = [];
    this.#unwrittenBytes = 0;
    this.#waitingForNext = [];

    if (this.#fileBytes >= this.#rewriteAtBytes || ++this.#writes > REWRITE_AFTER_WRITES) {
      const header = fileHeader();
      const content = frame(this.liveRecords(), header.length);
      this.#fileBytes = header.length + sizeOf(content);
      this.#rewriteAtBytes = 2 * this.#fileBytes + REWRITE_SLACK_BYTES;
      this.#writes = 0;
      yield* wait(this.#file.replace([header, ...content]));
    } else {
      const content = frame(records, this.#fileBytes);
      this.#fileBytes += sizeOf(content);
      yield* wait(this.#file.append(content));
    }

    for (const action of waiting) action();
    this.#waitingForCurrent = null;
    this.#scheduleWrite();
  }
}
