format: jb-book
root: book/first-steps
parts:
  - caption: Look-up
    chapters:
      - file: book/claims
      - file: book/references
  - caption: Manual
    chapters:
      - file: book/manual/api
