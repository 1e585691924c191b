# GitHub switches off a whole file that has a schedule: in a fork, and after 60 quiet days. So the checks on
# each commit are in book.yml.
name: weekly

on:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

# Our rules for our own pages do not bind a fork. In any other copy, set this variable to 0.
env:
  RAP_HOUSE_RULES: ${{ vars.RAP_HOUSE_RULES || (github.event.repository.fork && '0') || '' }}

defaults:
  run:
    shell: bash # with pipefail

jobs:
  versions:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { part: oldest, python: "3.11" }
          - { part: newest, python: "3.14" }
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # the tests ask whether this copy has our history
      - uses: ./.github/actions/python
        with:
          version: ${{ matrix.python }}
      - run: bash .ci/run ${{ matrix.part }}

  conda:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v3
      - run: bash .ci/run conda

  test-weekly:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # it runs the notebooks of the released commits
      - uses: ./.github/actions/python
      - run: bash .ci/run test-weekly
