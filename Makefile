PYTHON = python3
VENV = .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest
BOTH_CORES = --numprocesses 2 --dist worksteal
# A change to any of these needs a new build; Python files are used in place.
BUILD_INPUTS := pyproject.toml setup.py CMakeLists.txt package.xml $(wildcard action/* msg/* launch/*.py cmake/*)

# Set by the ROS wheels of another environment, these would hide this one's libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start hundreds of processes, and with this set each would compile what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install quick test lint bench clean

demo: $(VENV)/.installed
	$(BIN)/robustcoord run five_agents

install: $(VENV)/.installed

quick: $(VENV)/.dev
	$(PYTEST) $(BOTH_CORES) -m "not (ros or ros2_command or realtime or slow)"

test: $(VENV)/.dev
	test/run $(PYTEST)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --num-workers 2

bench: $(VENV)/.dev
	@for script in bench/[a-z]*.py; do echo; echo "## $$script"; $(BIN)/python $$script || exit 1; done

clean:
	rm -rf $(VENV) build robustcoord.egg-info .pytest_cache

$(VENV)/.installed: $(BUILD_INPUTS)
	$(PYTHON) -m venv $(VENV)
	@echo "Installing ROS 2 wheels and building the messages; this takes a minute or two."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.installed requirements-dev.txt
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	@touch $@
