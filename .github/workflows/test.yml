name: Test

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  everything:
    name: Every test, on Debian
    runs-on: ubuntu-latest
    container:
      image: python:3.11-bookworm
      options: --init # The tests wait for killed processes to be reaped.
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install hatchling ziglang
      - run: python scripts/build_wheels.py
        env:
          CFLAGS: -Wall -Wextra -Werror
      - uses: actions/upload-artifact@v4
        with:
          name: wheels
          path: dist/*.whl
          if-no-files-found: error

  installed:
    name: The wheel, on ${{ matrix.system }}
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, wheel: manylinux_2_17_x86_64 }
          - { system: ubuntu-24.04-arm, wheel: manylinux_2_17_aarch64 }
          - { system: macos-latest, wheel: macosx_11_0_arm64 }
          - { system: windows-latest, wheel: win_amd64 }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: wheels
          path: dist
      - name: Install the wheel in place of the sources
        run: |
          rm -r duckforecast
          pip install "$(echo dist/*-${{ matrix.wheel }}.whl)[shell]" pytest openpyxl
      - run: python -m pytest -o addopts=-ra @.ci/portable-tests.txt
        env:
          DUCKFORECAST_ALL_HOSTS: "1"
