# Four Crazyflies in RotorPy cross over into a tetrahedron, with poses from motion capture.
# It needs `pip install 'robustcoord[rotorpy]'`. A stop is zero velocity: the drones hover.
name: drones
plant: {sector: [0.9, 1.05], lag: 0.45}    # the velocity swings, and settles within exp(−(t − 0.02)/0.45)
graph: {type: ring}
period: 0.05
duration: 50
arena: {low: [-3, -3, 0], high: [3, 3, 3]}
agents:
  - objective: {type: quadratic, center: [0.2, 0, 1.5]}
    offset: [-0.6, -0.6, 0.4]
    robot: {pose: [1, 1, 1, 0], <<: &crazyflie {drive: holonomic, max_speed: 0.5, max_acceleration: 3, overshoot: 0.35, sink_rate: 1.5, radius: 0.07, mocap: ground_truth, simulated: rotorpy}}
  - objective: {type: quadratic, center: [0, 0.2, 1.4]}
    offset: [0.6, -0.6, -0.4]
    robot: {pose: [-1, 1, 1, 1], <<: *crazyflie}
  - objective: {type: quadratic, center: [-0.2, 0, 1.6]}
    offset: [0.6, 0.6, 0.4]
    robot: {pose: [-1, -1, 1, 2], <<: *crazyflie}
  - objective: {type: quadratic, center: [0, -0.2, 1.5]}
    offset: [-0.6, 0.6, -0.4]
    robot: {pose: [1, -1, 1, -1], <<: *crazyflie}
