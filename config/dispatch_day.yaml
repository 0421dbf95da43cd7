# The generators of `dispatch14` follow a day's load at least cost. An hour takes five seconds here.
#
# Three of them each serve a town, whose load only they know. Those three are the dear ones, and run
# only while the price is above 40. The curve has the shape of a winter weekday in the IEEE
# Reliability Test System, IEEE Transactions on Power Apparatus and Systems 98(6), 1979.
# For a load of your own, write `demand: load.csv`, with the seconds in its first column.
name: dispatch_day
problem: allocation
plant: {A: [[-5, 0], [2, -2]], B0: [[5], [0]], C: [[0, 1]], sector: [0.9, 1.1]}
actuator: {type: unknown, time_invariant: true}
output: {name: power, unit: MW}
graph: ring
period: 0.05
duration: 135
agents:
  - objective: {type: quadratic, weight: 0.0860586, linear: 20}
    constraint: {type: box, low: 0, high: 332.4}
    demand: 59
  - objective: {type: quadratic, weight: 0.5, linear: 20}
    constraint: {type: box, low: 0, high: 140}
    demand: 50
  - count: 3
    objective: {type: quadratic, weight: 0.02, linear: 40}
    constraint: {type: box, low: 0, high: 100}
    demand:
      times: [10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65,
              70, 75, 80, 85, 90, 95, 100, 105, 110, 115, 120, 125]
      values: [53.6, 50.4, 48, 47.2, 47.2, 48, 59.2, 68.8, 76, 76.8, 76.8, 76,
               76, 76, 74.4, 75.2, 79.2, 80, 80, 76.8, 72.8, 66.4, 58.4, 50.4]
