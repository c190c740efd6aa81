# The manual's pages, in the order of its sidebar.
root: README
subtrees:
  - caption: From files to a decision
    entries:
      - file: docs/guides/tutorial
      - file: docs/guides/mandate
      - file: docs/guides/rebalance
      - file: docs/guides/backtest
      - file: docs/guides/surface
      - file: docs/guides/python
      - file: docs/guides/skfolio
  - caption: Compare algorithms
    entries:
      - file: docs/guides/algorithms
      - file: docs/guides/study
      - file: docs/guides/measures
  - caption: Gallery
    entries:
      - file: notebooks/README
        entries:
          - glob: notebooks/[0-9]*
  - caption: Reference
    entries:
      - file: docs/command-line
      - file: docs/case-file
      - file: docs/data-files
      - file: docs/output-files
      - file: docs/orders
      - file: docs/backtests
      - file: docs/studies
      - file: docs/pymoo
      - file: docs/api/README
        entries:
          - file: docs/api/model
          - file: docs/api/steps
          - file: docs/api/results
          - file: docs/api/files
          - file: docs/api/backtests
          - file: docs/api/pymoo
          - file: docs/api/studies
          - file: docs/api/indicators
      - file: docs/upgrading
  - caption: Background
    entries:
      - file: docs/method
      - file: docs/benchmarks
      - file: docs/architecture
      - file: CONTRIBUTING
