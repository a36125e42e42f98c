# The liveness lock of dBFT 2.0. A few lost messages and one crash halt the classic rules for good, without a fork:
#
#   consensus simulate --engine dbft:2.0 --scenario examples/dbft-liveness-lock.yaml
#
# The live rules commit through the same faults:
#
#   consensus simulate --engine dbft --scenario examples/dbft-liveness-lock.yaml
name: dbft-liveness-lock
nodes: 4
duration: 60s
network: { delay: 50ms }
load: { rate: 10 }
faults:
  # Only node 1, the first primary, hears the responses. It alone commits, and under 2.0 may never leave view 0.
  - { at: 0s, drop: { to: [0, 2, 3], kind: prepare-response } }
  - { at: 0s, drop: { kind: recovery-message } }
  # The other three time out and enter view 1. Then one of them crashes, which four validators should tolerate.
  - { at: 5s, crash: [3] }
  # The network is perfect from here on. But node 1 is in view 0, nodes 0 and 2 are in view 1, and a quorum is three.
  - { at: 6s, heal: true }
