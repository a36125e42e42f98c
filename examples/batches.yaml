# 16 validators are offered more than one uplink can spread. Compare batches with inline blocks, on any engine:
#
#   consensus simulate --scenario examples/batches.yaml
#   consensus simulate --scenario examples/batches.yaml --payload inline
name: batches
engine: qbft
payload: batches
nodes: 16
duration: 5s
# A full inline block then spreads in a third of the base timeout, so no leader is deposed for it.
maxBlockBytes: 256KiB
network: { delay: 10ms, bandwidth: 100Mbit }
load: { rate: 1200, size: 4KiB }
