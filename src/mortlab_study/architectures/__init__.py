"""The papers' networks, each in plain Keras and in the layout that the fast trainer runs."""
