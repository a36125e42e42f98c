/** Worker threads that perform one job at a time. */
import { parentPort, Worker } from 'node:worker_threads';

/** Runs make short-lived garbage above all, which a larger young generation collects less often. */
const YOUNG_GENERATION_MB = 96;

export interface Performer<Job, Answer> {
  perform(job: Job): Promise<Answer>;
  close(): Promise<unknown>;
}

type Reply<Answer> = { readonly value: Answer } | { readonly error: object };

/** `program` calls `serveJobs`. If the thread dies, its job fails, and the next one gets a fresh thread. */
export function startThread<Job, Answer>(program: URL): Performer<Job, Answer> {
  let worker: Worker | null = null;
  let settle: (reply: Reply<Answer>) => void = () => {};
  const spawn = (): Worker => {
    let failure: Error | undefined;
    return new Worker(program, { resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB } })
      .on('message', (reply: Reply<Answer>) => settle(reply))
      .on('error', (error: Error) => (failure = error))
      .on('exit', (code) => {
        worker = null;
        settle({ error: fieldsOf(failure ?? new Error(`The thread exited in mid-run, with code ${code}.`)) });
      });
  };
  return {
    async perform(job) {
      const reply = await new Promise<Reply<Answer>>((resolve) => {
        settle = resolve;
        (worker ??= spawn()).postMessage(job);
      });
      if ('error' in reply) throw Object.assign(new Error(), reply.error);
      return reply.value;
    },
    close: async () => worker?.terminate(),
  };
}

/** The body of a thread's program. */
export function serveJobs<Job, Answer>(perform: (job: Job) => Promise<Answer>): void {
  parentPort?.on('message', (job: Job) => {
    perform(job).then(
      (value) => parentPort?.postMessage({ value }),
      (error: unknown) => parentPort?.postMessage({ error: fieldsOf(error) }),
    );
  });
}

/** An error that is posted as it is loses its name and code. */
function fieldsOf(thrown: unknown): object {
  const error: NodeJS.ErrnoException = thrown instanceof Error ? thrown : new Error(String(thrown));
  return { name: error.name, code: error.code, message: error.message, stack: error.stack };
}
