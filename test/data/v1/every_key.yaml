# Scenario format 1. Never edit this: every release must open it.
format: 1
name: every_key
plant: {A: "[0 0; 0 0]", B0: [[1, 0], [0, 1]], sector: [0.5, 1.5]}
graph: {edges: [[1, 2], [2, 3, 0.5], [3, 4], [4, 5], [5, 6], [6, 7]], weight: 2}
period: 0.02
duration: 10
gain: auto
curvature: [0.5, 4]
objective_scale: 0.5
coupling: 2
design: {decay_rate: 0.01, max_gain: 50, delay: 0.01, survive_loss: false}
optimum_bound: 5
gradient_bound: 20
actuator: {type: unknown, time_invariant: true}
input_limit: [100, 200]
safety: {command_timeout: 0.3, link_timeout: 2}
faults:
  seed: 1
  loss: 0.1
  delay: 0.01
  jitter: 0.01
  actuation_delay: 0.02
  events:
    - {at: 1, restart: 2}
    - {at: 2, leave: 7}
    - {at: 3, join: 7}
    - {at: 4, change: 1, objective: {type: quadratic}}
agents:
  - objective: {type: quadratic, weight: [[2, 0], [0, 1]], center: [1, 1]}
    actuator: {type: sinusoidal_gain, mean: 1, amplitude: 0.2, omega: 2, phase: 1}
    offset: [1, 0]
    x0: [1, 2]
  - objective: {type: least_squares, matrix: [[1, 0]], target: 1, regularization: 1, center: [0, 1]}
    actuator: {type: lookup_table, input: [-1, 0, 1], output: [-0.8, 0, 1.2]}
    hardware: {port: /dev/ttyACM0, baud: 57600, mode: actuator}
  - objective: {type: logistic, matrix: [[1, 1]], labels: [1], regularization: 1}
    actuator: {type: saturation, limit: 50, base: {type: dead_zone, width: 0.01, gain: 1.1}}
    input_limit: 40
  - objective: {type: huber, matrix: [[1, 1]], target: [2], delta: 0.5, regularization: 1}
    actuator: {type: quantized, step: 0.01, base: {type: switching_gain, low: 0.6, high: 1.4, omega: 1}}
  - objective: {type: log_sum_exp, matrix: [[1, 0], [0, 1]], offset: [0, 1], regularization: 1}
    actuator: {type: disturbed, amplitude: 0.01, omega: 3}
    robot:
      {pose: [0, 1, 2], look_ahead: 0.1, max_speed: 1, max_turn_rate: 2, odom: /r/odom,
       cmd_vel: /r/cmd_vel, stamped: true, simulated: false}
  - count: 2
    seed: 3
    objective: {type: quadratic}
    actuator: {type: constant_gain, gain: [1, 1.2]}
    x0: {uniform: [[-1, -1], [1, 1]]}
