"""How the whole finding does on a hospital's own labelled recordings."""
