"""Work stores, and the stages that Dask workers run on them. Nothing here imports Prefect."""
