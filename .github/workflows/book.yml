name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

# A new commit cancels the run of the one before.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

# Our rules for our own pages do not bind a fork. In any other copy, set this variable to 0.
env:
  RAP_HOUSE_RULES: ${{ vars.RAP_HOUSE_RULES || (github.event.repository.fork && '0') || '' }}

defaults:
  run:
    shell: bash # with pipefail, and on Windows too

jobs:
  book:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/python
      - run: bash .ci/run book
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
          retention-days: 30 # so that `publish` can be rerun later. By default it is one day.

  test:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # some tests read the released commits
      - uses: ./.github/actions/python
      - run: bash .ci/run test

  pages:
    if: github.ref == 'refs/heads/main'
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      contents: read
      pages: read
    outputs:
      ready: ${{ steps.ask.outputs.ready }}
    steps:
      - uses: actions/checkout@v5
      - id: ask
        name: Ask whether Pages is switched on
        run: bash .ci/pages
        env:
          GH_TOKEN: ${{ github.token }}

  publish:
    if: needs.pages.outputs.ready == 'true'
    needs: [book, test, pages]
    runs-on: ubuntu-latest
    timeout-minutes: 15
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5

  # Publishing does not wait for the jobs below.

  figures:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/python
      - run: make --silent figures ARGS=--check 2>&1 | tee "$RUNNER_TEMP/figures.log"
      - name: Put the verdict on drift in the summary
        if: ${{ !cancelled() }}
        run: |
          {
            echo '## Figures 1 to 4 and the asymptotic checks, against data/'
            echo '```'
            cat "$RUNNER_TEMP/figures.log"
            echo '```'
          } >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }} # figures that have drifted are the ones to look at
        with:
          name: figures
          path: _build/figures

  checks:
    strategy:
      fail-fast: false
      matrix:
        part: [lint, test-long, test-install]
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # some tests read the released commits
      - uses: ./.github/actions/python
      - run: bash .ci/run ${{ matrix.part }}

  figures-elsewhere:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/python
      - run: bash .ci/run without-make
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: figures-${{ matrix.os }}
          path: _build/figures
