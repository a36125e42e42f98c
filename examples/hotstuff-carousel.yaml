# Three of ten validators are down. Round-robin gives each its turn and waits out a timeout; carousel does not.
#
#   consensus simulate --scenario examples/hotstuff-carousel.yaml
#   consensus simulate --scenario examples/hotstuff-carousel.yaml --option rotation=round-robin
name: carousel
engine: hotstuff
options: { rotation: carousel }
nodes: 10
duration: 30s
network: { delay: 50ms }
faults:
  - { at: 0s, crash: [2, 5, 9] }
