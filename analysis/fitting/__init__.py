"""From estimates to exponents. No other folder chooses a fit."""
