"""R of many partitions. Only `scanner` and what builds on it import the engine."""
