"""Made-up scenes, for those who have no data yet."""
