export PYTHON ?= python3
PREFIX ?= $(HOME)/.local
PROOFLOG = target/release/prooflog
VENV = target/venv
RL_VENV = target/venv-integrations
WHEEL_VENV = target/venv-wheel
DEMO = runs/out/demo
# python/ is a workspace of its own. In this folder it finds most of its dependencies already compiled.
PYTHON_CARGO = CARGO_TARGET_DIR="$${CARGO_TARGET_DIR:-$(CURDIR)/target}"
# zig links against glibc 2.17, however new this machine's is.
PORTABLE = $(if $(filter Linux,$(shell uname)),--zig --compatibility manylinux2014)

.PHONY: build light libtorch install install-light uninstall dist wheel demo test test-rust test-python test-integrations \
	test-wheel bench lint tools

build: libtorch
	cargo build --release --locked --workspace --bin prooflog

# The same binary with no libtorch, and so with only the trainer `kg`. It needs neither Python nor a C++ compiler.
light:
	cargo build --release --locked --package prooflog --no-default-features

# The build would fetch it too, but cargo hides the progress.
libtorch:
	@$(PYTHON) scripts/libtorch.py > /dev/null

install: build
	$(PYTHON) scripts/install.py install "$(DESTDIR)$(PREFIX)"

install-light: light
	$(PYTHON) scripts/install.py install "$(DESTDIR)$(PREFIX)"

uninstall:
	$(PYTHON) scripts/install.py uninstall "$(DESTDIR)$(PREFIX)"

# An archive that runs from wherever it is unpacked.
dist: build
	$(PYTHON) scripts/install.py dist dist

# The Python package's sdist, and a wheel that is built from it.
wheel: $(WHEEL_VENV)/.done
	rm -f dist/prooflog-*.whl
	PATH="$(abspath $(WHEEL_VENV))/bin:$$PATH" maturin build --release --locked --sdist $(PORTABLE) --out dist

# Trains on a generated kinship graph, ranks its test facts, and proves the first that has a proof. Then it learns to
# solve small equations, and shows how many large ones the same search solves before and after.
demo: build
	$(PROOFLOG) train demo --out $(DEMO) --overwrite
	$(PROOFLOG) eval $(DEMO)
	@echo; while read -r fact; do \
		$(PROOFLOG) prove --run $(DEMO) --goal "$$fact" > $(DEMO).txt && exec cat $(DEMO).txt; \
	done < $(DEMO)/test.txt; exit 1
	@echo
	$(PROOFLOG) train search --data examples/equations --out $(DEMO)-search --overwrite
	@echo; echo "Unseen, larger equations that best-first search solves within 30 goals:"
	@for row in "uniform before" "policy after"; do set -- $$row; \
		$(PROOFLOG) eval $(DEMO)-search --max-expanded 30 --scorer $$1 > $(DEMO).txt || exit 1; \
		awk -v when=$$2 '{ is[$$1] = $$2 } END { printf "  %-6s learning  %3d of %d\n", when, is["proofs"], is["queries"] }' $(DEMO).txt; \
	done

test: lint test-rust test-python

test-rust: build tools
	cargo test --release --locked --workspace --no-fail-fast

# The package holds the command with no libtorch, so this compiles and runs that too.
test-python: $(VENV)/.done
	cargo fmt --manifest-path python/Cargo.toml --check
	$(PYTHON_CARGO) PYO3_PYTHON=$(abspath $(VENV))/bin/python \
		cargo clippy --release --locked --manifest-path python/Cargo.toml -- -D warnings
	$(PYTHON_CARGO) $(VENV)/bin/pip install --quiet --disable-pip-version-check .
	$(VENV)/bin/python -m mypy.stubtest prooflog._native
	$(VENV)/bin/pytest -rs python/tests
	$(VENV)/bin/pytest -rs scripts/tests

# Trains with Stable-Baselines3, RLlib and PyTorch, and rolls out with TorchRL. Installing those takes several GB.
# The full binary is what the module for neural predicates is compared with.
test-integrations: build $(RL_VENV)/.done
	$(PYTHON_CARGO) $(RL_VENV)/bin/pip install --quiet --disable-pip-version-check .
	$(RL_VENV)/bin/pytest -rs python/integration_tests

# Installs the wheel and the sdist, each into an empty venv, and uses them there. It compiles everything twice.
test-wheel: wheel
	$(PYTHON) scripts/check_wheel.py dist/prooflog-*.whl dist/prooflog-*[0-9].tar.gz

# Measures prooflog beside its peers; `make bench ONLY=markov` runs one script. The data is PROOFLOG_DATA's, or fetched.
ONLY ?= $(filter-out common,$(basename $(notdir $(wildcard scripts/bench/*.py))))
bench: build tools $(RL_VENV)/.bench
	$(PYTHON_CARGO) $(RL_VENV)/bin/pip install --quiet --disable-pip-version-check .
	@failed=0; for name in $(ONLY); do \
		echo "== $$name"; $(RL_VENV)/bin/python scripts/bench/$$name.py || failed=1; \
	done; exit $$failed

lint: libtorch $(VENV)/.done
	cargo fmt --all --check
	cargo clippy --release --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# The programs that tests compare with. A test whose program is missing says that it is skipped.
tools:
	@sh scripts/test-tools.sh

$(VENV)/.done: scripts/requirements-test.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

$(WHEEL_VENV)/.done: scripts/requirements-wheel.txt
	$(PYTHON) -m venv $(WHEEL_VENV)
	$(WHEEL_VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

$(RL_VENV)/.done: scripts/requirements-integrations.txt
	$(PYTHON) -m venv $(RL_VENV)
	$(RL_VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

# DeepProbLog is installed without torchvision, which it asks for and the benchmark does not use.
$(RL_VENV)/.bench: scripts/requirements-bench.txt $(RL_VENV)/.done
	$(RL_VENV)/bin/pip install --quiet --disable-pip-version-check -r $<
	$(RL_VENV)/bin/pip install --quiet --disable-pip-version-check --no-deps deepproblog problog pysdd
	touch $@
