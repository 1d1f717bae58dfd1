"""Directed splits: the robustness of subsets chosen by what is known of each supernova.

The idea is that of Heneka, Marra & Amendola (arXiv:1310.8435). `settings` says what is wanted,
`columns` and `families` turn that into subsets, `ranking` gives p-values, and `analysis` joins
them.
"""
