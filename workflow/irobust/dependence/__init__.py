"""What the residuals depend on: a search of a catalogue's columns.

`properties` says which columns may be blamed, and `templates` turns those into vectors.
`measurement` fits each vector, `ranking` corrects the largest for all that were tried, and `search`
names the best account and looks for more. `wording` and `profiles` describe what was found.
"""
