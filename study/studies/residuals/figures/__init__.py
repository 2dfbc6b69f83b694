"""The figures of residuals, and of the EoS that they come from. Private."""
