"""Outside data: BAO, and a Gaussian constraint. They enter fits, and never the internal tests.

`sources` says which files a setting names, `reading` reads them, and `likelihood` gives their chi2.
The Snakefile imports `sources`, so nothing is loaded here.
"""
