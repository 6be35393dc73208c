"""The exact results behind `dasp.exact`."""
