"""What runs things: stores, stages, Prefect flows, the cluster and the command line."""
