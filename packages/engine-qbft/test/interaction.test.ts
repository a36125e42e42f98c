import { interaction } from '@consensus-engines/conformance';
import { qbft } from '../src/index.js';

interaction(
  'a block that one node prepared is proposed again',
  { engine: qbft, nodes: 4 },
  `
  n1: proposal B1, height 1, round 0 [start]
  n1: prepare B1, height 1, round 0 [prepare]

  > deliver proposal
  n0 n2 n3: prepare B1, height 1, round 0 [prepare]

  > deliver prepare to n0
  n0: commit B1, height 1, round 0 [commit]

  > drop
  > stop n1
  > expire round on n0 n3
  n0 n3: leader n1 failed, timeout [timeout]
  n0: round-change B1, height 1, round 1, to n2 [timeout]
  n0: round-change B1, height 1, round 1, to n1 n3 [timeout]
  n3: round-change nil, height 1, round 1 [timeout]

  > deliver round-change
  n2: note skip [skip]
  n2: leader n1 failed, timeout [skip]
  n2: round-change nil, height 1, round 1 [skip]
  n2: proposal B1, height 1, round 1 [lead]
  n2: note lock [accept]
  n2: prepare B1, height 1, round 1 [prepare]

  > deliver round-change
  > deliver proposal
  n0 n3: note lock [accept]
  n0 n3: prepare B1, height 1, round 1 [prepare]

  > deliver prepare
  n0 n2 n3: commit B1, height 1, round 1 [commit]

  > deliver commit
  n0 n2 n3: decide B1, height 1 [decide]
  n2: proposal B2, height 2, round 0 [start]
  n2: prepare B2, height 2, round 0 [prepare]
`,
);
