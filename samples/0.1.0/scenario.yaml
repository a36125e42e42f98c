version: 1
options: {}
payload: inline
seed: 1
nodes: 4
weights: [ 2, 1, 1, 1 ]
observers: 0
threshold: false
duration: 20s
baseTimeout: 1s
idleInterval: 1s
processing: false
app: { build: 0ms, verify: 0ms, failBuild: 0, temporal: 0 }
network: { delay: 50ms, jitter: 5ms, loss: 0.01, duplicate: 0, reorder: 0, bandwidth: 100Mbit }
load: { rate: 50, size: 256, to: [ 0, 1 ], backlog: false }
byzantine: { "3": equivocate }
faults:
  - { at: 1s, crash: [ 1 ] }
  - { at: 2s, restart: [ 1 ] }
  - { at: 3s, partition: [ [ 0 ], [ 1, 2, 3 ] ] }
  - { at: 4s, heal: true }
  - { at: 5s, until: 6s, drop: { from: [ 1 ], to: [ 2 ] } }
  - { at: 7s, validators: { "1": 2 } }
  - { at: 9s, switch: qbft }
