export { Scheduler } from './scheduler.js';
export type { Admission, SchedulerOptions, Task } from './scheduler.js';
