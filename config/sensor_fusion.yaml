# Six cameras turn to one target, which none of them can locate alone. x is a camera's aim point (m).
#
# A camera sees only a bearing, so it measures the target's position across its line of sight:
# target = matrix·x + noise, for two frames. Three cameras sometimes report a reflection, and use
# the Huber loss; the last one's second frame is such an outlier. All share a weak prior at (3, 2).
# The figures are made up, for a target at (4, 3).
name: sensor_fusion
plant:
  A: [[0, 0], [0, 0]]
  B0: [[1, 0], [0, 1]]
  sector: [0.8, 1.2]
graph: {type: grid, columns: 3}
period: 0.02
duration: 60
actuator: {type: quantized, step: 0.01, base: {type: sinusoidal_gain, mean: 1, amplitude: 0.2, omega: 1}}
agents:
  - objective: {type: least_squares, matrix: [[1, 0], [1, 0]], target: [4.04, 3.93], <<: &prior {regularization: 0.3, center: [3, 2]}}
    x0: [0, 0]
  - objective: {type: least_squares, matrix: [[0.8, 0.6], [0.8, 0.6]], target: [5.02, 4.95], <<: *prior}
    x0: [3, 0]
  - objective: {type: least_squares, matrix: [[0, 1], [0, 1]], target: [3.06, 2.99], <<: *prior}
    x0: [6, 0]
  - objective: {type: huber, delta: 0.5, matrix: [[0.6, 0.8], [0.6, 0.8]], target: [4.77, 4.85], <<: *prior}
    x0: [0, 5]
  - objective: {type: huber, delta: 0.5, matrix: [[-0.6, 0.8], [-0.6, 0.8]], target: [0.05, -0.02], <<: *prior}
    x0: [3, 5]
  - objective: {type: huber, delta: 0.5, matrix: [[0.8, -0.6], [0.8, -0.6]], target: [1.37, 6.2], <<: *prior}
    x0: [6, 5]
