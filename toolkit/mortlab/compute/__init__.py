"""Running many seeded jobs: in local processes or on a Dask cluster, each saved as it ends."""
