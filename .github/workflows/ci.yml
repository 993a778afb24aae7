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
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
    env:
      FDB_VERSION: 7.3.77
    steps:
      - uses: actions/checkout@v4
        with:
          # The first release is built from the history.
          fetch-depth: 0
      # The install check finds each of these on the PATH. The last comes first, and runs the rest.
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - name: Install FoundationDB's official packages
        working-directory: ${{ runner.temp }}
        run: |
          for part in clients server; do
            curl --fail --location --remote-name \
              "https://github.com/apple/foundationdb/releases/download/${FDB_VERSION}/foundationdb-${part}_${FDB_VERSION}-1_amd64.deb"
          done
          sudo dpkg --install foundationdb-clients_*.deb foundationdb-server_*.deb
          # The suites start scratch servers of their own.
          sudo service foundationdb stop
          echo /usr/sbin >> "$GITHUB_PATH"
      # The install check hides the client library in a user namespace.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      # Without a server on the PATH, .ci/run would skip the FoundationDB suites.
      - run: fdbserver --version
      - run: .ci/run
