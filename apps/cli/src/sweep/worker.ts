/** Runs slices of sweeps off the main thread. */
import { parentPort } from 'node:worker_threads';
import { performJob, type SweepJob } from './jobs.js';

parentPort?.on('message', (job: SweepJob) => {
  performJob(job).then(
    (value) => parentPort?.postMessage({ value }),
    (error: Error & { code?: string }) =>
      parentPort?.postMessage({
        error: { name: error.name, code: error.code, message: error.message, stack: error.stack },
      }),
  );
});
