import { interaction } from '@consensus-engines/conformance';
import { tendermint } from '../src/index.js';

interaction(
  'a silent proposer costs one round',
  { engine: tendermint, nodes: 4 },
  `
  n1: proposal B1, height 1, round 0 [L19]
  n1: prevote B1, height 1, round 0 [L22]

  > stop n1
  > drop from n1
  > expire propose on n0 n2 n3
  n0 n2 n3: prevote nil, height 1, round 0 [L57]

  > deliver prevote
  n0 n2 n3: precommit nil, height 1, round 0 [L44]

  > deliver precommit
  > expire precommit on n0 n2 n3
  n0 n2 n3: leader n1 failed, timeout [L65]
  n0 n2 n3: round-proof, height 1, round 1 [relay]
  n2: proposal B2, height 1, round 1 [L19]
  n2: prevote B2, height 1, round 1 [L22]

  > deliver proposal
  n0 n3: prevote B2, height 1, round 1 [L22]

  > deliver prevote
  n0 n2 n3: precommit B2, height 1, round 1 [L36]
  n0 n2 n3: polka B2, height 1, round 1 [relay]

  > deliver precommit
  n0 n2 n3: decide B2, height 1 [L49]
  n2: proposal B3, height 2, round 0 [L19]
  n2: prevote B3, height 2, round 0 [L22]
`,
);
