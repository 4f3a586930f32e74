# Checks one firmware on every workload under every value, each on a runner of its own, and merges the
# campaigns. Copy it into .github/workflows/ of your firmware, and set the variable AVIS_URL to the git URL of Avis.
name: avis
on: workflow_dispatch

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      # Build your SITL executable here, and copy it to programs/firmware.
      - run: cargo install --locked --git "$AVIS_URL" --root . avis-checker && mv bin/avis programs/
        env:
          AVIS_URL: ${{ vars.AVIS_URL }}
      - uses: actions/upload-artifact@v4
        with:
          name: programs
          path: programs

  check:
    needs: build
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        workload: [box, manual-box]
        action: [1, 2, 3]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: programs
          path: programs
      - run: |
          chmod +x programs/avis
          programs/avis check --firmware programs/firmware --workload "$WORKLOAD" \
              --vary "FS_EKF_ACTION=$ACTION" --baseline ci/avis-baseline.txt --out avis-out
        env:
          WORKLOAD: ${{ matrix.workload }}
          ACTION: ${{ matrix.action }}
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: campaign-${{ strategy.job-index }}
          path: avis-out/campaign.sqlite

  report:
    needs: check
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/download-artifact@v4
      - run: |
          chmod +x programs/avis
          programs/avis report campaign-* --out all
          cat all/report.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        with:
          name: report
          path: all
