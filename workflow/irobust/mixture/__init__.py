"""Which rows are contaminated: the sum over all partitions, as a mixture of two populations."""
