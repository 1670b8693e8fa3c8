"""The filter bank: its float definition, and what every engine shares of it."""
