"""The contracts between a family of piles and the code that runs, stores and analyses it."""
