"""Which adjacent bands are averaged together."""


def band_edges(input_bands: int, bands: int) -> list[int]:
    """Band i is the mean of input bands `edges[i]` up to `edges[i + 1]`. Group sizes differ by one at most."""
    return [index * input_bands // bands for index in range(bands + 1)]
