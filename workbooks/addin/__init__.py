"""The Excel add-in: how it is built and installed, and what its buttons and cell functions do."""
