"""What a file says about its picture: EXIF, IPTC, XMP and colour profiles."""
