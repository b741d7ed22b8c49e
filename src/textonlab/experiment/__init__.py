"""A study: its settings, stimuli, database and site."""
