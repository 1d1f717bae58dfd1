"""Outside data: BAO, the CMB and a Gaussian constraint. They enter fits, never the internal tests.

`sources` says which files a setting names, `reading` reads them, and `likelihood` gives their chi2.
The Snakefile imports `sources`, so nothing is loaded here.
"""
