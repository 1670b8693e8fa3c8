"""The object stage: detected pixels that touch are joined, and leave as one record."""
