"""One module per family of image formats. Each imports its libraries only when it is used."""
