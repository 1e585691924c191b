# Publishing needs the repository's Pages source to be "GitHub Actions".
name: book

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

# A new commit cancels the run of the one before, but not the weekly run.
concurrency:
  group: ${{ github.workflow }}-${{ github.event_name }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash # with pipefail, and on Windows too

jobs:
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
            echo '## Figures 1 to 4 against data/'
            echo '```'
            cat "$RUNNER_TEMP/figures.log"
            echo '```'
          } >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }} # figures that have drifted are the ones to look at
        with:
          name: figures
          path: _build/figures

  checks:
    strategy:
      fail-fast: false
      matrix:
        part: [lint, test, test-install]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: ./.github/actions/python
      - run: bash .ci/run ${{ matrix.part }}

  book:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # a test runs the released notebooks
      - uses: ./.github/actions/python
      - run: bash .ci/run book test-long
      - run: cp _build/book.pdf _build/html/
      - uses: actions/upload-pages-artifact@v4
        with:
          path: _build/html

  publish:
    if: github.ref == 'refs/heads/main'
    needs: [checks, book]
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
        uses: actions/deploy-pages@v4

  # Publishing waits for none of the jobs below.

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
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: figures-${{ matrix.os }}
          path: _build/figures

  versions:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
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
      - uses: ./.github/actions/python
        with:
          version: ${{ matrix.python }}
      - run: bash .ci/run ${{ matrix.part }}

  conda:
    if: github.event_name == 'schedule' || github.event_name == 'workflow_dispatch'
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run conda
