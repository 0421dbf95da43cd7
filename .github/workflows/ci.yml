name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      image: mambaorg/micromamba:debian12 # .ci/run installs Gazebo with micromamba
      options: --user root --privileged --shm-size 1g # the tests make network namespaces
    steps:
      - run: apt-get update && apt-get install --yes ca-certificates git procps
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # The route of docs/guide/install.md, on ROS 2 from apt.
  stock:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { ros: humble, runner: ubuntu-24.04 }
          - { ros: jazzy, runner: ubuntu-24.04 }
          - { ros: jazzy, runner: ubuntu-24.04-arm }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    container:
      image: ros:${{ matrix.ros }}-ros-base
      options: --shm-size 1g
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/robustcoord
      - name: Install and build
        run: |
          source /opt/ros/${{ matrix.ros }}/setup.bash
          apt-get update && rosdep update --rosdistro ${{ matrix.ros }}
          rosdep install --from-paths src --ignore-src -y
          python3 src/robustcoord/install_libraries.py
          colcon build
      - name: Run a fleet from a fresh shell
        run: |
          source install/setup.bash
          robustcoord doctor
          robustcoord simulate five_agents --out simulated
          ros2 launch robustcoord five_agents.launch.py lockstep:=true discovery:=localhost out:=launched
          robustcoord analyze launched/bag
