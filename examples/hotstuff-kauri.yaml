# 100 validators with full blocks, where the leader's uplink is the limit. Compare the tree with the star:
#
#   consensus simulate --scenario examples/hotstuff-kauri.yaml
#   consensus simulate --scenario examples/hotstuff-kauri.yaml --engine hotstuff
name: kauri
engine: hotstuff:kauri
nodes: 100
duration: 15s
# The star needs 2 s to send one block to everyone. A shorter view would count timeouts against it.
baseTimeout: 5s
maxBlockBytes: 256KiB
network: { delay: 10ms, bandwidth: 100Mbit }
load: { rate: 16, size: 60KiB }
