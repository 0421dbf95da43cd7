# Six generators meet a total demand at least cost, without revealing their costs or their loads.
#
# Generator i pays a·p² + b·p for p MW and serves a local load d. The cheapest dispatch gives all
# of them one marginal price x ($/MWh), at which each makes p = (x − b) / 2a. That price minimises
# the sum of quadratics with weight 1 / 2a and center b + 2a·d. The figures are made up.
#
#   generator   1      2       3      4      5      6
#   a           0.01   0.0125  0.02   0.025  0.04   0.0625
#   b           18     20      16     22     15     14
#   d           300    400     350    200    250    100
name: economic_dispatch
plant:
  A: -0.1                   # a governor's set point, in $/MWh, leaks away unless it is driven
  B0: 1
  sector: [0.7, 1.1]
graph: {edges: [[1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 1], [1, 4, 0.5], [2, 5, 0.5]]}
period: 0.02
duration: 60
actuator:                   # a drive that weakens as it works harder
  type: lookup_table
  input: [-20, -5, 5, 20]
  output: [-17, -5, 5, 17]
agents:                     # each starts at the price that would serve its own load alone
  - {objective: {type: quadratic, weight: 50, center: 24}, x0: 24}
  - {objective: {type: quadratic, weight: 40, center: 30}, x0: 30}
  - {objective: {type: quadratic, weight: 25, center: 30}, x0: 30}
  - {objective: {type: quadratic, weight: 20, center: 32}, x0: 32}
  - {objective: {type: quadratic, weight: 12.5, center: 35}, x0: 35}
  - {objective: {type: quadratic, weight: 8, center: 26.5}, x0: 26.5}
