"""What the notebooks and the pipeline stand on: a profile's data, fitted models and outputs."""
