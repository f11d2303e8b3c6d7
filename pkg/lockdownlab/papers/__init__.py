"""One short module a paper: its model, printed values and scenarios."""
