"""`--fuse sizes`: the small and the large output, and the stage that merges them into a strength."""
