"""What has a value for each pixel, or points at pixels: scores, truth and records."""
