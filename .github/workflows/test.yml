name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  test:
    # This image has no CUDA toolkit, so the tests of the CUDA backend show as skipped.
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 90
    steps:
      - run: apt-get update -qq && apt-get install -y -qq git ca-certificates
      - uses: actions/checkout@v4
      - run: .ci/run
