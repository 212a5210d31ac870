SHELL := /bin/bash
BIN := .venv/bin
RECIPE := pyproject.toml scripts/install.sh $(wildcard requirements/*.txt)
SOURCES := $(shell find src -type f -not -name '*.pyc' -not -path '*.egg-info/*') colcon.meta
TRAINING_DATA := out/datasets/turtlebot
SHIPPED_MODEL := src/vision_sls_bringup/vision_sls_bringup/models/turtlebot

.PHONY: demo setup test lint bench models clean

demo: .venv/.built
	$(BIN)/vision-sls run turtlebot --ros --out out/demo

setup: .venv/.installed-all .venv/.built

test: setup lint
	source .venv/ros_setup.bash && pytest

lint: .venv/.installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	for benchmark in benchmarks/bench_*.py; do PYTHONPATH=tests $(BIN)/python $$benchmark || exit; done

models: setup
	rm -rf $(TRAINING_DATA) out/model
	$(BIN)/vision-sls collect turtlebot -o $(TRAINING_DATA) --frames 40000
	$(BIN)/vision-sls train turtlebot $(TRAINING_DATA) -o out/model
	cp out/model/* $(SHIPPED_MODEL)/

clean:
	rm -rf .venv build install log

# The demo does without torch and the test tools, which are most of the download.
.venv/.installed: $(RECIPE)
	scripts/install.sh
	touch $@

.venv/.installed-all: .venv/.installed
	scripts/install.sh train,dev
	touch $@

.venv/.built: .venv/.installed $(SOURCES)
	source .venv/underlay.sh && PATH="$$PWD/$(BIN):$$PATH" env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m colcon build --base-paths src
	touch $@
