"""From results to errors, quantiles, verdicts and intervals. Private."""
