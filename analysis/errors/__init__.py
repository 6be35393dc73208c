"""From samples to estimates with errors."""
