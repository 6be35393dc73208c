"""What is simulated, and what is measured."""
