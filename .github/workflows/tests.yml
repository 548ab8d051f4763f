# The README's test command on each system. This workflow has not run yet.
name: Tests

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest, ubuntu-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      # Where CI is set, a test fails if LibreOffice or the like is missing. Here it skips; .ci/run covers those.
      CI: ""
      PY_PYTHON: "3.12"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - if: runner.os == 'Windows'
        shell: cmd
        run: |
          findstr /r /c:"^py .*pytest" README.md > "%RUNNER_TEMP%\tests.bat" || exit /b 1
          call "%RUNNER_TEMP%\tests.bat"
      - if: runner.os != 'Windows'
        run: |
          test_command=$(grep -m1 '^python3 .*pytest' README.md)
          bash -ec "$test_command"
