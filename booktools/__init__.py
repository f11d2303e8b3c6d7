"""What builds the book: a Sphinx extension (``site``) and a few commands (``__main__``)."""
