"""Tables, JSON, CSV, figures and the page."""
