"""What the workflow's scripts call: each stage reads its inputs, computes and writes."""

import gc

# A job is short, and half of it is imports, during which the collector finds nothing to free.
gc.set_threshold(100_000)
