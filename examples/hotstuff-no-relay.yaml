# Textbook HotStuff sends votes to the next leader alone, so a commit needs four working leaders in a row.
# With one of four down, views advance and nothing more commits. The relay mends that:
#
#   consensus simulate --scenario examples/hotstuff-no-relay.yaml
#   consensus simulate --scenario examples/hotstuff-no-relay.yaml --option relay=true
name: no-relay
engine: hotstuff
options: { relay: false }
nodes: 4
duration: 60s
network: { delay: 50ms }
faults:
  - { at: 2s, crash: [3] }
