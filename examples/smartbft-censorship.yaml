# A SmartBFT leader that stays alive and makes blocks, but leaves transactions out, is replaced:
#
#   consensus simulate --scenario examples/smartbft-censorship.yaml
#
# Clients send to node 2 alone. Rotation is off, so only the request timers can remove node 0.
name: smartbft-censorship
engine: smartbft
options: { decisionsPerLeader: 0 }
nodes: 4
duration: 15s
network: { delay: 50ms }
load: { rate: 20, to: [2], until: 10s }
byzantine: { 0: censor }
