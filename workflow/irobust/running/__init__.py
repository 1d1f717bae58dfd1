"""The workflow's side of the library: its config, its jobs, and SLURM."""
