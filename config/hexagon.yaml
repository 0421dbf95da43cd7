# Six TurtleBot3 Burgers in MuJoCo form a hexagon with sides of 3 m, as in the formation example of
# ChoiRbot, on the graph K3,3. The starts are made up.
# It needs `pip install 'robustcoord[mujoco]'`. Like real Burgers without a watchdog, these drive on
# if their adapter is killed. For real ones, see docs/guide/drivers.md.
name: hexagon
plant: {lag: 0.25}          # the simulated Burger lags by a little over 0.2 s
actuator: {type: dead_zone, width: 0.01, base: {type: unknown}}  # its driver drops up to 1 cm/s
graph: {edges: [[1, 2], [2, 3], [3, 4], [4, 5], [5, 6], [6, 1], [1, 4], [2, 5], [3, 6]]}
period: 0.05
duration: 60
agents:
  - objective: {type: quadratic, center: [0.2, 0]}
    offset: [3, 0]
    robot: {pose: [-0.4, 0.7, 0], <<: &burger {max_speed: 0.2, max_turn_rate: 1, look_ahead: 0.3, radius: 0.1, simulated: mujoco}}
  - objective: {type: quadratic, center: [0, 0.2]}
    offset: [1.5, 2.598]
    robot: {pose: [0.4, -0.7, 1.5], <<: *burger}
  - objective: {type: quadratic, center: [-0.2, 0.1]}
    offset: [-1.5, 2.598]
    robot: {pose: [0.8, 0, 3], <<: *burger}
  - objective: {type: quadratic, center: [-0.1, 0]}
    offset: [-3, 0]
    robot: {pose: [0.4, 0.7, -2], <<: *burger}
  - objective: {type: quadratic, center: [0, -0.2]}
    offset: [-1.5, -2.598]
    robot: {pose: [-0.8, 0, 0.5], <<: *burger}
  - objective: {type: quadratic, center: [0.1, -0.1]}
    offset: [1.5, -2.598]
    robot: {pose: [-0.4, -0.7, -1], <<: *burger}
