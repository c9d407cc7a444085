"""What a result's targets see: their kernels, trade-offs and covariances."""
