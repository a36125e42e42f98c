import { interaction } from '@consensus-engines/conformance';
import lockstep from './index.js';

interaction(
  'a lock protects a decided block from a leader that has not heard of it',
  { engine: lockstep, nodes: 4 },
  `
  n1: proposal B1, height 1, round 0 [propose]
  n1: prepare B1, height 1, round 0 [prepare]
  > deliver proposal
  n0 n2 n3: prepare B1, height 1, round 0 [prepare]
  > deliver prepare to n0 n1 n3
  n0 n1 n3: commit B1, height 1, round 0 [commit]
  > deliver commit to n0
  n0: decide B1, height 1 [decide]

  > stop n0
  > expire round on n1 n2 n3
  n1 n2 n3: timeout nil, height 1, round 0 [timeout]
  > deliver timeout
  n1 n2 n3: leader n1 failed, timeout [new-round]
  n1 n2 n3: new-round nil, height 1, round 1 [new-round]

  # The new-round messages, with the locks, are still on their way.
  > expire lead on n2
  n2: proposal B2, height 1, round 1 [propose]
  n2: prepare B2, height 1, round 1 [prepare]
  > deliver proposal
  n1 n3: note lock [prepare]
`,
);
