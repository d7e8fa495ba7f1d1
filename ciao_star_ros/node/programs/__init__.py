"""One module or folder for each executable."""
