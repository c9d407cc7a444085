"""Error covariances, from the forms that users have to correlation matrices."""
