/** Runs slices of sweeps off the main thread. */
import { serveJobs } from '../threads.js';
import { performJob } from './jobs.js';

serveJobs(performJob);
