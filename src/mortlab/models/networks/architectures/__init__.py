"""Each architecture twice: as a plain Keras model to read, and as the same sums laid out for speed."""
