"""The control cycle as plain Python. The nodes, the study and the replay all drive this code."""
