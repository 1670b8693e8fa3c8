"""What a run gives its user: the result, its pictures, and the comparison of fixed point with float."""
