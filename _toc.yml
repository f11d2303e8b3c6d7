format: jb-book
root: book/first-steps
parts:
  - caption: Chapters
    chapters:
      - file: book/sardar2020
  - caption: Look-up
    chapters:
      - file: book/claims
      - file: book/references
  - caption: Manual
    chapters:
      - file: book/manual/stochastic
      - file: book/manual/fitting
      - file: book/manual/data
      - file: book/manual/explorers
      - file: book/manual/building
      - file: book/manual/adding-a-paper
      - file: book/manual/api
