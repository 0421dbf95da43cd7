# A certificate of format 6: two centred differential drives, a look-ahead point and a holonomic robot.
name: centred
plant: {lag: 0.25}
actuator: {type: dead_zone, width: 0.01, base: {type: unknown}}
period: 0.05
graph: path
agents:
  - objective: {type: quadratic}
    offset: [2, 0]
    robot: {pose: [-2, 0, 0], output: centre, <<: &burger {max_speed: 0.2, max_turn_rate: 1, radius: 0.1, simulated: true}}
  - objective: {type: quadratic}
    offset: [-2, 2]
    sensor: {noise: 0.005}
    robot: {pose: [2, 2, 3], output: centre, reverse: false, heading_error: 0.02, <<: *burger}
  - objective: {type: quadratic}
    offset: [0, -2]
    robot: {pose: [2, -2, 3], <<: *burger}
  - objective: {type: quadratic}
    offset: [0, 4]
    robot: {pose: [2, 4, 0], drive: holonomic, max_speed: 0.3, radius: 0.1, simulated: true}
