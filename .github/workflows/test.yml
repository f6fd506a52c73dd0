name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    # Python 3.11 gets ArviZ 0.23, and later ones ArviZ 1.x.
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", target: test }
          - { python: "3.13", target: test }
          - { python: "3.11", target: lowest }
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          activate-environment: ""
      - name: make ${{ matrix.target }}
        # The tests of the lowest versions run without a toolchain, so they may skip what needs one.
        run: CI=${{ matrix.target == 'test' }} make ${{ matrix.target }} PYTHON="$pythonLocation/bin/python"

  others:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
          activate-environment: ""
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install --editable ".[dev]"
      - name: A first run, which needs only pip
        run: |
          python -m pandalus surplus skagerrak --engine embedded --out "$RUNNER_TEMP/run"
          python -m pandalus advise "$RUNNER_TEMP/run"
      - run: python -m pandalus cmdstan install --from-conda
      - run: python -m pytest --numprocesses=auto --dist=loadfile -m "cmdstan or not slow"
