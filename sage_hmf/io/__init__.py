"""Input from outside Sage: fields and ideals as text, and the files of the LMFDB."""
