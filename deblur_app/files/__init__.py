"""Images, PSFs, recipes and sessions on disk.

`reading` opens an image as a `Picture`, and `export` writes one. Both use the decoders and encoders in
`formats`, which use `metadata`. `psf` reads and writes PSFs, and `stored` recipes and sessions. Every failure
is a `DeblurError` of one line, and every file is written through `atomic`.
"""
