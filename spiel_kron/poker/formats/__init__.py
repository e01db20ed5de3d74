"""Readers of other tools' files. Each translates a file to the fields of a spot.

A tool's own rules for sizes build its tree, and `imported` hands that on as explicit lines.
Each reads through `settings`, which reports whatever was not used.

May import the rest of `poker`.
"""
