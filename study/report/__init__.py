"""The report that sets the paper beside our results. Private."""
