# 100 validators with full blocks, where the leader's uplink is the limit. Compare the tree with the star:
#
#   consensus simulate --scenario examples/hotstuff-kauri.yaml
#   consensus simulate --scenario examples/hotstuff-kauri.yaml --engine hotstuff
name: kauri
engine: hotstuff:kauri
nodes: 100
duration: 8s
# The star needs a second to send one block to everyone. The default timeout would count against it.
baseTimeout: 5s
maxBlockBytes: 128KiB
network: { delay: 5ms, bandwidth: 100Mbit }
load: { rate: 24, size: 30KiB }
