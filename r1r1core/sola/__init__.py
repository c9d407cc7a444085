"""What all the methods share: settings, targets, outliers and diagnostics."""
