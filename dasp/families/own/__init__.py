"""A rule of the user's own: two functions, `start` and `drive`. docs/own-rule.md describes them."""
