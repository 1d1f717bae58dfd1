"""How the work is cut into jobs. The Snakefile imports this, so it must not load the engine."""
