"""Recording from a headset: sources, a journal on disk, a running verdict, and the EDF at the end."""
