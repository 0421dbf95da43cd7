# A hundred agents with drawn costs and starting points. Run it with --lockstep on a small machine.
name: hundred_agents
plant:
  A: [[0.2, 0.6], [-0.6, 0]]
  B0: [[1, 5], [2, 3]]
  sector: [0.6, 1.0]
graph: {type: random_regular, degree: 4, seed: 1}
period: 0.05
duration: 60
actuator: {type: constant_gain, gain: 0.8}
agents:
  count: 100
  seed: 1
  objective:
    type: quadratic
    weight: {uniform: [1.0, 1.2]}
    center: {uniform: [[-1, 0], [0, 1]]}
  x0: {uniform: [[-2, -2], [2, 2]]}
