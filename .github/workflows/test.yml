name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]  # the oldest and the newest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: make test

  # What an actuary installs: no TensorFlow, and no pipeline.
  light:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
      - run: python -m pip install . pytest hypothesis
      - run: mortlab forecast demo --out forecast.csv
      - run: mortlab annuity demo --age 65 --interest 0.02
      - run: mortlab report demo --country SIM_A --out report.html
      - run: python -m pytest -q tests/lifetables tests/classical
